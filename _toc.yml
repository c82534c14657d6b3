format: jb-book
root: index
parts:
  - caption: 1 · The model
    chapters:
      - glob: notebooks/01*
  - caption: 2 · The QUBO
    chapters:
      - glob: notebooks/02*
  - caption: 3 · Annealing
    chapters:
      - glob: notebooks/03*
  - caption: 4 · QAOA
    chapters:
      - glob: notebooks/04*
  - caption: 5 · Scaling
    chapters:
      - glob: notebooks/05*
  - caption: 6 · Real data
    chapters:
      - glob: notebooks/06*
  - caption: 7 · The hybrid
    chapters:
      - glob: notebooks/07*
  - caption: 8 · Your timetable
    chapters:
      - glob: notebooks/08*
  - caption: 9 · Single track
    chapters:
      - glob: notebooks/09*
  - caption: 10 · Disruptions
    chapters:
      - glob: notebooks/10*
  - caption: 11 · Decisions
    chapters:
      - glob: notebooks/11*
  - caption: Closing
    chapters:
      - file: verdict
      - file: glossary
      - file: bibliography
  - caption: Reference
    chapters:
      - file: reference/model
      - file: reference/cli
      - file: reference/formats
      - file: reference/gtfs
      - file: reference/encodings
      - file: reference/solvers
      - file: reference/simulator
      - file: reference/hybrid
      - file: reference/hardware
      - file: reference/sweeps
      - file: reference/widgets
      - file: reference/api
      - file: reference/data
      - file: reference/architecture
      - file: reference/benchmarks
