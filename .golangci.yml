version: "2"
run:
  tests: true
  build-tags: [system]
linters:
  default: standard
  enable: [bodyclose, copyloopvar, durationcheck, errorlint, forbidigo, gocognit, intrange, nilerr, nolintlint, revive, unconvert, unparam, usestdlibvars]
  settings:
    forbidigo:
      forbid:
        - pattern: ^rapid\.Check$
          msg: use property.Check, which is seeded
    gocognit:
      min-complexity: 30
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    presets: [std-error-handling]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
