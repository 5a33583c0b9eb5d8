"""The pass for claims with a density, once the cell is so fine that every period of theirs is in plain view."""

from stoploss_cli.engines.fft.fade import Faded, fades
from stoploss_cli.engines.fft.fourier import Circle
from stoploss_cli.engines.fft.kinks import Readings, approach_kinks
from stoploss_cli.engines.fft.passes import SummandPass
from stoploss_cli.engines.fft.plan import Plan
from stoploss_cli.engines.fft.total import Total
from stoploss_cli.engines.fft.waves import FEW_AMOUNTS, spectrum
from stoploss_cli.numerics.arrays import EPSILON, Array


def smooth_work(plan: Plan, size: int) -> float:
    return size * (200 + 250 * len(plan.kept.parts) + 300 * plan.density_windows) + 60 * plan.kept.atom_count


class SmoothPass(SummandPass):
    # The shortest waves are faded out, so wider panels leave the same error.
    panel_cells = 10

    def __init__(self, total: Total, plan: Plan, size: int, spike_work: int) -> None:
        circle = Circle(plan.period, size)
        super().__init__(total, plan, plan.period, size)
        transform, noise = self._transform(circle)
        self.spikes = self._list_spikes(spike_work)
        if self.spikes.amounts.size:
            atoms = self.spikes.amounts, self.spikes.weights
            is_few = self.spikes.amounts.size <= FEW_AMOUNTS
            transform -= (
                spectrum(*atoms, self.period, transform.size) if is_few else circle.spectrum(*atoms) + atoms[1].sum()
            )
            # The listed atoms' transform is rounded in its sum, and in its phases.
            noise += EPSILON * (self.spikes.amounts.size**0.5 + circle.frequencies * self.spikes.reach)
        fade, coarser_fade = fades(size)
        self.faded = Faded(circle, plan.tilt, transform, transform * (fade - coarser_fade), noise)

    def _smooth(self, x: Array) -> Readings:
        rows, errors, noise = self.faded.read(x, self._untilt(x))
        return rows, errors, noise + self._wrap_around(x)

    def _kept_values(self, x: Array) -> Array:
        widest = self.plan.kept.widest_cell if self.plan.kept.has_pieces else 0.0
        unlisted = self.spikes.missed * self._untilt(x)
        readings = approach_kinks(
            self.total, self._smooth, x, cell=self.faded.cell, widest_cell=widest, unlisted=unlisted
        )
        values = self.faded.records(x, *readings)
        self.spikes.add_to(values, x)
        return values
