"""The compiled event loop. Each module calls only those before it in this list.

`luck`, `agenda`, `targets`, `runs`, `queues`, `routes`, `machines`, `gate`, `loop`.

At one instant the floor moves first, in the order in which its events were scheduled. Then lots
are released. World 0 has no luck: all times are their means, and nothing fails.
"""
