- id: concvet
  name: concvet
  description: Find Go code that can hang, and check //verify claims.
  language: golang
  entry: concvet ./...
  pass_filenames: false
  files: '(\.go|(^|/)go\.(mod|work))$'
