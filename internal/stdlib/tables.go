package stdlib

import "github.com/concvet/concvet/internal/model"

type meaning struct {
	prim   model.Prim
	traits model.Traits
}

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
)

var functions = map[string]meaning{
	"(*sync.Mutex).Lock":       {model.Lock, locks},
	"(*sync.Mutex).Unlock":     {model.Unlock, locks},
	"(*sync.Mutex).TryLock":    {model.TryLock, locks},
	"(*sync.RWMutex).Lock":     {model.Lock, locks},
	"(*sync.RWMutex).Unlock":   {model.Unlock, locks},
	"(*sync.RWMutex).TryLock":  {model.TryLock, locks},
	"(*sync.RWMutex).RLock":    {model.RLock, locks},
	"(*sync.RWMutex).RUnlock":  {model.RUnlock, locks},
	"(*sync.RWMutex).TryRLock": {model.TryRLock, locks},
	"(*sync.RWMutex).RLocker":  {model.RLocker, 0},
	"(*sync.rlocker).Lock":     {model.RLock, locks},
	"(*sync.rlocker).Unlock":   {model.RUnlock, locks},
	"(*sync.WaitGroup).Add":    {model.WaitGroupAdd, signals},
	"(*sync.WaitGroup).Done":   {model.WaitGroupDone, signals},
	"(*sync.WaitGroup).Wait":   {model.WaitGroupWait, signals},
	"(*sync.WaitGroup).Go":     {model.WaitGroupGo, signals | spawns},
	"sync.NewCond":             {model.NewCond, locks | signals},
	"(*sync.Cond).Wait":        {model.CondWait, locks | signals},
	"(*sync.Cond).Signal":      {model.CondSignal, signals},
	"(*sync.Cond).Broadcast":   {model.CondBroadcast, signals},
	"(*sync.Once).Do":          {model.OnceDo, locks | calls},
	"sync.OnceFunc":            {model.OnceFunc, locks | calls},
	"sync.OnceValue":           {model.OnceFunc, locks | calls},
	"sync.OnceValues":          {model.OnceFunc, locks | calls},
	"(*sync.Pool).Get":         {model.PoolGet, contends | calls},
	"(*sync.Pool).Put":         {model.PoolPut, contends},

	"(*sync.Map).Load":             {0, contends},
	"(*sync.Map).Store":            {0, contends},
	"(*sync.Map).LoadOrStore":      {0, contends},
	"(*sync.Map).LoadAndDelete":    {0, contends},
	"(*sync.Map).Delete":           {0, contends},
	"(*sync.Map).Swap":             {0, contends},
	"(*sync.Map).CompareAndSwap":   {0, contends},
	"(*sync.Map).CompareAndDelete": {0, contends},
	"(*sync.Map).Clear":            {0, contends},
	"(*sync.Map).Range":            {0, contends | calls},

	"context.Background":        {model.ContextRoot, 0},
	"context.TODO":              {model.ContextRoot, 0},
	"context.WithoutCancel":     {model.ContextRoot, 0},
	"context.WithCancel":        {model.ContextCancel, signals},
	"context.WithCancelCause":   {model.ContextCancel, signals},
	"context.WithTimeout":       {model.ContextDeadline, signals},
	"context.WithTimeoutCause":  {model.ContextDeadline, signals},
	"context.WithDeadline":      {model.ContextDeadline, signals},
	"context.WithDeadlineCause": {model.ContextDeadline, signals},
	"os/signal.NotifyContext":   {model.ContextDeadline, signals},
	"context.WithValue":         {model.ContextValue, 0},
	"context.AfterFunc":         {model.ContextAfterFunc, signals | spawns},
	"context.Cause":             {model.ContextCause, contends},

	"time.After":           {model.TimeAfter, signals},
	"time.Tick":            {model.TimeTick, signals},
	"time.AfterFunc":       {model.TimeAfterFunc, signals | spawns},
	"time.NewTimer":        {model.NewTimer, signals},
	"time.NewTicker":       {model.NewTicker, signals},
	"(*time.Timer).Stop":   {model.TimerStop, signals},
	"(*time.Ticker).Stop":  {model.TimerStop, signals},
	"(*time.Timer).Reset":  {model.TimerReset, signals},
	"(*time.Ticker).Reset": {model.TimerReset, signals},
	"time.Sleep":           {model.Sleep, 0},
	"runtime.Gosched":      {model.Gosched, 0},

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

	"os.Exit":        {model.Exit, model.NoReturn},
	"syscall.Exit":   {model.Exit, model.NoReturn},
	"runtime.Goexit": {model.Goexit, model.NoReturn},
	"runtime.throw":  {model.Exit, model.NoReturn},
	"runtime.fatal":  {model.Exit, model.NoReturn},
	"sync.throw":     {model.Exit, model.NoReturn},
	"sync.fatal":     {model.Exit, model.NoReturn},

	"errors.New":           {model.NewError, 0},
	"errors.Join":          {0, iterates},
	"math.Float64bits":     {model.Bits, 0},
	"math.Float64frombits": {model.Bits, 0},
	"math.Float32bits":     {model.Bits, 0},
	"math.Float32frombits": {model.Bits, 0},

	"os.Getenv":              {0, contends},
	"os.LookupEnv":           {0, contends},
	"syscall.Close":          {0, contends},
	"os.Getpid":              {},
	"runtime.KeepAlive":      {},
	"(runtime.Cleanup).Stop": {0, contends},
	"runtime.NumCPU":         {},
	"runtime.GOMAXPROCS":     {0, contends},
	"runtime.NumGoroutine":   {0, contends},
	"runtime.Caller":         {0, contends},
	"runtime.Callers":        {0, contends},
	"runtime/debug.Stack":    {0, contends},
	"path/filepath.Join":     {0, iterates},
	"path/filepath.Base":     {0, iterates},
	"path/filepath.Dir":      {0, iterates},
	"path/filepath.Ext":      {0, iterates},
	"path/filepath.Clean":    {0, iterates},
	"reflect.TypeOf":         {},
	"reflect.ValueOf":        {},
	"reflect.DeepEqual":      {0, iterates},
	"encoding/json.Marshal":  {0, contends | calls},

	// What the standard library declares without a body, for its own analysis.
	"sync.runtime_procPin":             {},
	"sync.runtime_procUnpin":           {},
	"sync/atomic.runtime_procPin":      {},
	"sync/atomic.runtime_procUnpin":    {},
	"sync.runtime_Semrelease":          {},
	"internal/sync.runtime_Semrelease": {},
	"internal/poll.runtime_Semrelease": {},
	"internal/sync.fatal":              {model.Exit, model.NoReturn},
	"internal/sync.throw":              {model.Exit, model.NoReturn},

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
	"net/url":         iterates,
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
	"regexp":     contends,
	"time":       contends,
}
