package stdlib

import "github.com/concvet/concvet/internal/model"

var syncKinds = map[string]model.Kind{
	"sync.Mutex":     model.Mutex,
	"sync.RWMutex":   model.RWMutex,
	"sync.WaitGroup": model.WaitGroup,
	"sync.Cond":      model.Cond,
	"sync.Once":      model.Once,
}

// atomics maps the start of a name in sync/atomic to its meaning.
var atomics = map[string]model.Prim{
	"Load":           model.AtomicLoad,
	"Store":          model.AtomicStore,
	"Swap":           model.AtomicSwap,
	"CompareAndSwap": model.AtomicCAS,
	"Add":            model.AtomicAdd,
	"And":            model.AtomicAnd,
	"Or":             model.AtomicOr,
}

const (
	locks    = model.Locks
	signals  = model.Signals
	spawns   = model.Spawns | model.CallsBack
	iterates = model.Iterates
	contends = model.Iterates | model.Contends
	calls    = model.CallsBack
	waits    = model.Waits
	panics   = model.Panics
	exits    = model.Exits | model.NoReturn
	goexits  = model.Goexits | model.NoReturn
	formats  = contends | calls
	prints   = formats | model.Prints
	derives  = signals | contends | calls // a context that can be cancelled
)

var functions = map[string]Row{
	"(*sync.Mutex).Lock":       {Prim: model.Lock, Traits: locks | waits},
	"(*sync.Mutex).Unlock":     {Prim: model.Unlock, Traits: locks},
	"(*sync.Mutex).TryLock":    {Prim: model.TryLock, Traits: locks},
	"(*sync.RWMutex).Lock":     {Prim: model.Lock, Traits: locks | waits},
	"(*sync.RWMutex).Unlock":   {Prim: model.Unlock, Traits: locks},
	"(*sync.RWMutex).TryLock":  {Prim: model.TryLock, Traits: locks},
	"(*sync.RWMutex).RLock":    {Prim: model.RLock, Traits: locks | waits},
	"(*sync.RWMutex).RUnlock":  {Prim: model.RUnlock, Traits: locks},
	"(*sync.RWMutex).TryRLock": {Prim: model.TryRLock, Traits: locks},
	"(*sync.RWMutex).RLocker":  {Prim: model.RLocker},
	"(*sync.rlocker).Lock":     {Prim: model.RLock, Traits: locks | waits},
	"(*sync.rlocker).Unlock":   {Prim: model.RUnlock, Traits: locks},
	"(*sync.WaitGroup).Add":    {Prim: model.WaitGroupAdd, Traits: signals},
	"(*sync.WaitGroup).Done":   {Prim: model.WaitGroupDone, Traits: signals},
	"(*sync.WaitGroup).Wait":   {Prim: model.WaitGroupWait, Traits: signals | waits},
	"(*sync.WaitGroup).Go":     {Prim: model.WaitGroupGo, Traits: signals | spawns, Style: Starts},
	"sync.NewCond":             {Prim: model.NewCond, Traits: locks | signals, Style: Keeps},
	"(*sync.Cond).Wait":        {Prim: model.CondWait, Traits: locks | signals | waits},
	"(*sync.Cond).Signal":      {Prim: model.CondSignal, Traits: signals},
	"(*sync.Cond).Broadcast":   {Prim: model.CondBroadcast, Traits: signals},
	"(*sync.Once).Do":          {Prim: model.OnceDo, Traits: locks | waits | calls},
	"sync.OnceFunc":            {Prim: model.OnceFunc, Traits: locks | calls, Style: Keeps},
	"sync.OnceValue":           {Prim: model.OnceFunc, Traits: locks | calls, Style: Keeps},
	"sync.OnceValues":          {Prim: model.OnceFunc, Traits: locks | calls, Style: Keeps},
	"(*sync.Pool).Get":         {Prim: model.PoolGet, Traits: contends | calls},
	"(*sync.Pool).Put":         {Prim: model.PoolPut, Traits: contends},

	"(*sync.Map).Load":             {Traits: contends},
	"(*sync.Map).Store":            {Traits: contends},
	"(*sync.Map).LoadOrStore":      {Traits: contends},
	"(*sync.Map).LoadAndDelete":    {Traits: contends},
	"(*sync.Map).Delete":           {Traits: contends},
	"(*sync.Map).Swap":             {Traits: contends},
	"(*sync.Map).CompareAndSwap":   {Traits: contends},
	"(*sync.Map).CompareAndDelete": {Traits: contends},
	"(*sync.Map).Clear":            {Traits: contends},
	"(*sync.Map).Range":            {Traits: contends | calls},

	"context.Background":        {Prim: model.ContextRoot},
	"context.TODO":              {Prim: model.ContextRoot},
	"context.WithoutCancel":     {Prim: model.ContextRoot, Style: Keeps},
	"context.WithCancel":        {Prim: model.ContextCancel, Traits: derives},
	"context.WithCancelCause":   {Prim: model.ContextCancel, Traits: derives},
	"context.WithTimeout":       {Prim: model.ContextDeadline, Traits: derives},
	"context.WithTimeoutCause":  {Prim: model.ContextDeadline, Traits: derives},
	"context.WithDeadline":      {Prim: model.ContextDeadline, Traits: derives},
	"context.WithDeadlineCause": {Prim: model.ContextDeadline, Traits: derives},
	"os/signal.NotifyContext":   {Prim: model.ContextDeadline, Traits: derives},
	"context.WithValue":         {Prim: model.ContextValue, Style: Keeps},
	"context.AfterFunc":         {Prim: model.ContextAfterFunc, Traits: derives | spawns, Style: Starts},
	"context.Cause":             {Prim: model.ContextCause, Traits: contends | calls},

	"time.After":           {Prim: model.TimeAfter, Traits: signals | contends},
	"time.Tick":            {Prim: model.TimeTick, Traits: signals | contends},
	"time.AfterFunc":       {Prim: model.TimeAfterFunc, Traits: signals | spawns, Style: Starts},
	"time.NewTimer":        {Prim: model.NewTimer, Traits: signals | contends},
	"time.NewTicker":       {Prim: model.NewTicker, Traits: signals | contends},
	"(*time.Timer).Stop":   {Prim: model.TimerStop, Traits: signals},
	"(*time.Ticker).Stop":  {Prim: model.TimerStop, Traits: signals},
	"(*time.Timer).Reset":  {Prim: model.TimerReset, Traits: signals},
	"(*time.Ticker).Reset": {Prim: model.TimerReset, Traits: signals},
	"time.Sleep":           {Prim: model.Sleep},
	"runtime.Gosched":      {Prim: model.Gosched},

	// The rest of package time may load the local time zone, under a Once.
	"time.Now":                     {},
	"time.Since":                   {},
	"time.Until":                   {},
	"time.Unix":                    {},
	"(time.Time).Add":              {},
	"(time.Time).Sub":              {},
	"(time.Time).Before":           {},
	"(time.Time).After":            {},
	"(time.Time).Equal":            {},
	"(time.Time).Compare":          {},
	"(time.Time).IsZero":           {},
	"(time.Time).Unix":             {},
	"(time.Time).UnixMilli":        {},
	"(time.Time).UnixMicro":        {},
	"(time.Time).UnixNano":         {},
	"(time.Duration).Nanoseconds":  {},
	"(time.Duration).Microseconds": {},
	"(time.Duration).Milliseconds": {},
	"(time.Duration).Seconds":      {},
	"(time.Duration).Minutes":      {},
	"(time.Duration).Hours":        {},

	"os.Exit":        {Prim: model.Exit, Traits: exits},
	"syscall.Exit":   {Prim: model.Exit, Traits: exits},
	"runtime.Goexit": {Prim: model.Goexit, Traits: goexits},
	"runtime.throw":  {Prim: model.Exit, Traits: exits},
	"runtime.fatal":  {Prim: model.Exit, Traits: exits},
	"sync.throw":     {Prim: model.Exit, Traits: exits},
	"sync.fatal":     {Prim: model.Exit, Traits: exits},

	"errors.New":                  {Prim: model.NewError},
	"errors.Join":                 {Traits: iterates, Style: Keeps},
	"encoding/json.MarshalIndent": {Traits: contends | calls, Style: Marshals},

	"errors.Is":     {Traits: iterates | calls, Style: Unwraps},
	"errors.As":     {Traits: iterates | calls, Style: Unwraps},
	"errors.AsType": {Traits: iterates | calls, Style: Unwraps},
	"errors.Unwrap": {Traits: calls, Style: Unwraps},

	"log.New":                 {Traits: contends, Style: Keeps},
	"log.SetOutput":           {Traits: contends, Style: Keeps},
	"log.Default":             {},
	"(*log.Logger).SetOutput": {Traits: contends, Style: Keeps},
	"math/rand.New":           {Style: Keeps},
	"math/rand/v2.New":        {Style: Keeps},
	"sort.Reverse":            {Style: Keeps},

	"(*strings.Replacer).Replace":     {Traits: contends},
	"(*strings.Replacer).WriteString": {Traits: contends},

	"encoding/binary.Append":                {Traits: contends},
	"encoding/binary.Decode":                {Traits: contends},
	"encoding/binary.Encode":                {Traits: contends},
	"encoding/binary.Read":                  {Traits: contends},
	"encoding/binary.Size":                  {Traits: contends},
	"encoding/binary.Write":                 {Traits: contends},
	"(encoding/hex.InvalidByteError).Error": {Traits: contends},

	"(*math/big.Int).ModSqrt":   {Traits: contends | model.Loops}, // for ever, if the modulus is not prime
	"(*container/ring.Ring).Do": {Traits: iterates | model.Loops}, // the function may lengthen the ring

	"cmp.Or":          {Traits: iterates},
	"math.Jn":         {Traits: iterates},
	"math.Yn":         {Traits: iterates},
	"unicode.In":      {Traits: iterates},
	"unicode.IsOneOf": {Traits: iterates},

	"math.Float64bits":     {Prim: model.Bits},
	"math.Float64frombits": {Prim: model.Bits},
	"math.Float32bits":     {Prim: model.Bits},
	"math.Float32frombits": {Prim: model.Bits},

	"os.Getenv":              {Traits: contends},
	"os.LookupEnv":           {Traits: contends},
	"syscall.Close":          {Traits: contends},
	"os.Getpid":              {},
	"runtime.KeepAlive":      {},
	"(runtime.Cleanup).Stop": {Traits: contends},
	"runtime.NumCPU":         {},
	"runtime.GOMAXPROCS":     {Traits: contends},
	"runtime.NumGoroutine":   {Traits: contends},
	"runtime.Caller":         {Traits: contends},
	"runtime.Callers":        {Traits: contends},
	"runtime/debug.Stack":    {Traits: contends},
	"path/filepath.Join":     {Traits: iterates},
	"path/filepath.Base":     {Traits: iterates},
	"path/filepath.Dir":      {Traits: iterates},
	"path/filepath.Ext":      {Traits: iterates},
	"path/filepath.Clean":    {Traits: iterates},
	"reflect.TypeOf":         {},
	"reflect.ValueOf":        {},
	"reflect.DeepEqual":      {Traits: iterates},
	"encoding/json.Marshal":  {Traits: contends | calls, Style: Marshals},

	// What the standard library declares without a body, for its own analysis.
	"sync.runtime_procPin":             {},
	"sync.runtime_procUnpin":           {},
	"sync/atomic.runtime_procPin":      {},
	"sync/atomic.runtime_procUnpin":    {},
	"sync.runtime_Semrelease":          {},
	"internal/sync.runtime_Semrelease": {},
	"internal/poll.runtime_Semrelease": {},
	"internal/sync.fatal":              {Prim: model.Exit, Traits: exits},
	"internal/sync.throw":              {Prim: model.Exit, Traits: exits},

	// What other packages reach through //go:linkname.
	"runtime.rand":       {},
	"runtime.cheaprand":  {},
	"runtime.cheaprandn": {},
	"runtime.fastrand":   {},
	"runtime.fastrandn":  {},
	"runtime.fastrand64": {},
	"runtime.nanotime":   {},
	"runtime.procyield":  {},
	"runtime.procPin":    {},
	"runtime.procUnpin":  {},
}

// printers are the families of functions that format their operands: Print stands for
// Printf and Println too, and for the methods of those names.
var printers = map[string]Row{
	"fmt.Sprint":    {Prim: model.Format, Traits: formats, Style: Formats},
	"fmt.Append":    {Prim: model.Format, Traits: formats, Style: Formats},
	"fmt.Error":     {Prim: model.Format, Traits: formats, Style: Formats},
	"fmt.Fprint":    {Prim: model.Format, Traits: formats | model.Unknown, Style: Formats},
	"fmt.Print":     {Prim: model.Format, Traits: prints, Style: Formats},
	"log.Print":     {Prim: model.Format, Traits: prints, Style: Formats},
	"log.Fatal":     {Prim: model.Exit, Traits: prints | exits, Style: Formats},
	"log.Panic":     {Prim: model.Raise, Traits: prints | panics | model.NoReturn, Style: Formats},
	"testing.Log":   {Prim: model.Format, Traits: prints, Style: Formats},
	"testing.Error": {Prim: model.Format, Traits: prints, Style: Formats},
	"testing.Fatal": {Prim: model.Goexit, Traits: prints | goexits, Style: Formats},
	"testing.Skip":  {Prim: model.Goexit, Traits: prints | goexits, Style: Formats},

	"testing.FailNow": {Prim: model.Goexit, Traits: model.Contends | goexits},
	"testing.SkipNow": {Prim: model.Goexit, Traits: model.Contends | goexits},
	"testing.Helper":  {Traits: model.Contends},
	"testing.Fail":    {Traits: model.Contends},
	"testing.Failed":  {Traits: model.Contends},
	"testing.Name":    {Traits: model.Contends},
	"testing.Short":   {Traits: model.Contends},
}

// packages gives the traits of all other functions of packages that only compute.
// A function that is handed a function or an interface also calls back.
var packages = map[string]model.Traits{
	"cmp":           0,
	"math":          0,
	"math/bits":     0,
	"math/cmplx":    0,
	"unicode":       0,
	"internal/race": 0,

	"bytes":           iterates,
	"container/heap":  iterates,
	"container/list":  iterates,
	"container/ring":  iterates,
	"crypto/md5":      iterates,
	"crypto/sha1":     iterates,
	"crypto/sha256":   iterates,
	"crypto/sha512":   iterates,
	"crypto/subtle":   iterates,
	"encoding/base32": iterates,
	"encoding/base64": iterates,
	"encoding/binary": iterates,
	"encoding/hex":    iterates,
	"errors":          iterates,
	"hash/adler32":    iterates,
	"hash/fnv":        iterates,
	"hash/maphash":    iterates,
	"maps":            iterates,
	"math/rand/v2":    iterates,
	"net/netip":       contends,
	"path":            iterates,
	"slices":          iterates,
	"sort":            iterates,
	"strconv":         iterates,
	"strings":         iterates,
	"unicode/utf16":   iterates,
	"unicode/utf8":    iterates,

	"hash/crc32": contends,
	"hash/crc64": contends,
	"math/big":   contends,
	"math/rand":  contends,
	"net/url":    contends,
	"regexp":     contends,
	"time":       contends,
}
