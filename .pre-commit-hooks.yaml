# All always run: a Python chart can import any file, and pre-commit does not list the
# files that a commit deletes.
- id: crucible-compile
  name: compile statecharts
  description: Bring the modules of [tool.crucible] up to date.
  entry: crucible compile
  language: python
  pass_filenames: false
  always_run: true

- id: crucible-check
  name: check generated statechart modules
  description: Fail if a module of [tool.crucible] is missing or out of date.
  entry: crucible compile --check
  language: python
  pass_filenames: false
  always_run: true

- id: crucible-lint
  name: lint statecharts
  description: Find mistakes in the charts of [tool.crucible].
  entry: crucible lint
  language: python
  pass_filenames: false
  always_run: true
