"""The compiled event loop. Each module calls only those before it in this list.

`luck`, `agenda`, `targets`, `runs`, `options`, `queues`, `scrap`, `routes`, `machines`, `gate`,
`loop`.

At one instant the floor moves first, in the order in which its events were scheduled. Then lots
are released. In world 0 all times are their means, no machine fails and no lot is lost.
"""
