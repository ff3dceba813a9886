"""What the fab tells those who watch it."""

from lotgate.factory.units import Minutes
from lotgate_sim.fab.demand import Due
from lotgate_sim.fab.lot import Lot
from lotgate_sim.fab.machine import Machine


class Observer:
    """Override what you need, and join `Fab.observers`. Each is called after the fact."""

    def lot_released(self, lot: Lot) -> None:
        """A lot was started."""

    def lot_completed(self, lot: Lot) -> None:
        """A lot became finished stock, and has shipped if an order was waiting."""

    def lot_scrapped(self, lot: Lot) -> None:
        """A lot is lost."""

    def pieces_scrapped(self, lot: Lot, pieces: int) -> None:
        """A lot has lost so many of its pieces, and goes on with the rest."""

    def material_came(self) -> None:
        """An order's material has come, so its lots may start."""

    def shipped(self, due: Due, lots: int) -> None:
        """Stock left against an order."""

    def order_changed(self, due: Due) -> None:
        """An order has another size."""

    def machine_down(self, machine: Machine, back: Minutes | None) -> None:
        """A machine failed. `back` is the end of the repair, if repairs are announced."""

    def machine_up(self, machine: Machine) -> None:
        """A repair is over."""
