"""A compiled discrete-event model of the floor, on which plans are played before they are given.

| Module | Job |
|---|---|
| `estimate`, `play` | The ways in: where lots are now, and what follows from releases |
| `situation` | What it is told about the floor |
| `blueprint`, `loading` | A factory and a situation as the flat tables of `tables` |
| `engine` | The event loop |
| `entry`, `compiling`, `cache` | Compiling it, once |

It shares no code with the simulator's fab, against which it is tested. Both follow "How the fab
behaves" in docs/simulator.md, and agree to the minute if nothing in the factory is random.
"""
