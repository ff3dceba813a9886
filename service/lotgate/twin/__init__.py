"""A compiled discrete-event model of the floor, on which plans are played before they are given.

| Module | Job |
|---|---|
| `twin` | The way in: estimate the present, then play releases in several worlds |
| `situation` | What it is told about the floor |
| `blueprint`, `loading` | A factory and a situation as the flat tables of `tables` |
| `engine` | The compiled event loop |

It shares no code with the simulator's fab, which judges it. With no chance in a factory the two
agree to the minute, so both follow the rules of "How the fab behaves" in docs/simulator.md.
"""
