"""A compiled discrete-event model of the floor, on which plans are played before they are given.

| Module | Job |
|---|---|
| `estimate`, `rehearsal` | The ways in: where lots are now, and what follows from releases |
| `situation` | What it is told about the floor |
| `blueprint`, `loading` | A factory and a situation as the flat tables of `tables` |
| `engine` | The event loop |
| `entry`, `compiling`, `cache` | Compiling it, once |

It shares no code with the simulator's fab, which judges it. With no chance in a factory the two
agree to the minute, so both follow the rules of "How the fab behaves" in docs/simulator.md.
"""
