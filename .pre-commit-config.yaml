# These use the tools in .venv, so they are the versions that `make test` runs.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: .venv/bin/ruff check --fix --force-exclude
        language: system
        types: [python]
      - id: ruff-format
        name: ruff format
        entry: .venv/bin/ruff format --force-exclude
        language: system
        types_or: [python, markdown]
      - id: imports
        name: imports point one way
        entry: .venv/bin/lint-imports
        language: system
        files: ^voltarena/.*\.py$
        pass_filenames: false
      - id: mypy
        name: mypy
        entry: .venv/bin/mypy
        language: system
        files: ^voltarena/.*\.py$
        pass_filenames: false
