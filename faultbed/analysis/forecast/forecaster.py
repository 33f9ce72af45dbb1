"""A trained forecaster, and its file: NumPy arrays of numbers, which can hold no code."""

import functools
import io
import itertools
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.special import softmax

from faultbed.analysis.data import FailureData
from faultbed.analysis.forecast import network
from faultbed.analysis.forecast.familiarity import Familiarity
from faultbed.analysis.forecast.features import HistoryFeatures, describe
from faultbed.analysis.forecast.network import Layer, Numbers
from faultbed.analysis.forecast.scenarios import Scenarios
from faultbed.support.disk import replace_file
from faultbed.support.errors import InputError
from faultbed.support.text import read_bytes

FORMAT = 1
BUILT_IN = Path(__file__).with_name("forecaster.npz")
# A feature that never varied in training still needs a scale.
LEAST_SPREAD = 0.05
# The last two are zipfile's, where a damaged header names a cipher or another way of packing.
LOAD_ERRORS = (
    LookupError,
    ValueError,
    TypeError,
    EOFError,
    zipfile.BadZipFile,
    zlib.error,
    RuntimeError,
    OSError,
)


class Scaling(NamedTuple):
    """Each feature's centre, spread and range over the training histories."""

    centre: Numbers
    spread: Numbers
    lowest: Numbers
    highest: Numbers

    @classmethod
    def of(cls, features: Numbers) -> Self:
        centre = features.mean(axis=0, dtype=np.float64).astype(features.dtype)
        spread = np.maximum(features.std(axis=0, dtype=np.float64), LEAST_SPREAD)
        return cls(
            centre, spread.astype(features.dtype), features.min(axis=0), features.max(axis=0)
        )

    def standardised(self, features: Numbers) -> Numbers:
        return np.asarray((features - self.centre) / self.spread)

    def inputs(self, features: Numbers) -> Numbers:
        """Clip and scale features. A network may do anything outside its training range."""
        return self.standardised(np.clip(features, self.lowest, self.highest))


class Future(NamedTuple):
    """The distribution over one history's future, good for `lengths_ahead` times its length.

    `differences` are the ways in which it is unlike the `histories` that were learnt from.
    """

    scenarios: Scenarios
    lengths_ahead: float
    differences: list[str]
    histories: int
    is_built_in: bool


class Forecaster:
    """A trained neural network that makes forecasts, as `train_forecaster` returns it.

    faultbed comes with one, so you need your own only if you want it to learn from your own study.
    Pass it, or its file, as the `forecaster` of `forecast` or `assess`.

    Attributes
    ----------
    histories : int
        The number of failure histories that it learnt from.
    longest : float
        How far ahead it learnt to look, as a multiple of a history's own length.
    scaling : Scaling
        The centre, the spread and the range of each of the network's inputs in training.
    layers : list of Layer
        The weights and the biases of the network.
    familiarity : Familiarity
        A sketch of the histories that it learnt from. One of your own warns of data unlike them.
    is_built_in : bool
        Whether it is the one that faultbed uses by default.

    Examples
    --------
    Training takes a while, so this example loads the built-in forecaster's file and saves a copy.

    >>> import faultbed
    >>> from importlib.resources import files
    >>> file = files("faultbed") / "analysis" / "forecast" / "forecaster.npz"
    >>> faultbed.Forecaster.load(file).save("mine.npz")
    >>> weeks = faultbed.FailureData.from_counts([14, 11, 12, 7, 8, 4, 6, 3, 4, 2])
    >>> faultbed.forecast(weeks, period=4, forecaster="mine.npz").source
    'own'
    """

    def __init__(
        self,
        histories: int,
        longest: float,
        scaling: Scaling,
        layers: list[Layer],
        familiarity: Familiarity,
    ) -> None:
        self.histories, self.longest = histories, longest
        self.scaling, self.layers, self.familiarity = scaling, layers, familiarity
        self.is_built_in = False

    def __repr__(self) -> str:
        return f"<Forecaster that learnt from {self.histories:,} histories>"

    @classmethod
    def load(cls, file: str | Path) -> Self:
        """Read a forecaster from its file.

        The file holds only numbers, so reading it runs no code.

        Parameters
        ----------
        file : str or pathlib.Path
            A file that `save` or `faultbed train` wrote.

        Returns
        -------
        Forecaster
            The forecaster.

        Raises
        ------
        InputError
            If the file cannot be read, is damaged, or has a format that this version does not know.
        """
        content = read_bytes(Path(file))
        try:
            with np.load(io.BytesIO(content), allow_pickle=False) as stored:
                version = int(stored["format"])
                if version == FORMAT:
                    return cls._from_arrays({name: stored[name] for name in stored.files})
        except LOAD_ERRORS:
            raise InputError(
                f"{file} is damaged, or is no forecaster. `faultbed train` makes one."
            ) from None
        raise InputError(
            f"{file} has format {version}, and this faultbed reads {FORMAT}. Upgrade faultbed."
        )

    def save(self, file: str | Path) -> None:
        """Write the forecaster to a file.

        Parameters
        ----------
        file : str or pathlib.Path
            The file's name, which is used as it is and by custom ends in `.npz`. A forecaster of
            that name is replaced.

        Raises
        ------
        InputError
            If a file of that name holds something else.
        FaultbedError
            If the file cannot be written.
        """
        if Path(file).is_file() and Path(file).stat().st_size:
            try:
                self.load(file)
            except InputError:
                raise InputError(
                    f"{file} is in the way, and is no forecaster. Choose another name."
                ) from None
        arrays: dict[str, Any] = {"format": FORMAT, "histories": self.histories}
        arrays |= {"longest": self.longest} | self.scaling._asdict() | self.familiarity._asdict()
        arrays["landmarks"] = self.familiarity.landmarks.astype(np.float16)
        for number, layer in enumerate(self.layers):
            arrays |= {f"{name}_{number}": array for name, array in layer._asdict().items()}
        content = io.BytesIO()
        np.savez_compressed(content, **arrays)
        replace_file(Path(file), content.getvalue())

    @classmethod
    def _from_arrays(cls, arrays: Mapping[str, Any]) -> Self:
        """Build a forecaster, or raise one of `LOAD_ERRORS` if it would not work."""
        numbers = itertools.takewhile(lambda n: f"weights_{n}" in arrays, itertools.count())
        landmarks = arrays["landmarks"].astype(np.float32)
        forecaster = cls(
            int(arrays["histories"]),
            float(arrays["longest"]),
            Scaling(*(arrays[name] for name in Scaling._fields)),
            [Layer(arrays[f"weights_{n}"], arrays[f"biases_{n}"]) for n in numbers],
            Familiarity(arrays["limits"], landmarks, float(arrays["reach"])),
        )
        if not all(np.isfinite(array).all() for array in arrays.values()):
            raise ValueError("some numbers are not finite")
        if not 0 < forecaster.longest <= network.TIMES[-1]:
            raise ValueError("the network cannot look so far ahead")
        predict_future(forecaster, FailureData.from_times([1]))
        return forecaster


def predict_future(forecaster: Forecaster, data: FailureData) -> Future:
    described = describe(data)
    differences = []
    # The built-in one has seen so much that its intervals hold as often on data unlike it.
    if not forecaster.is_built_in:
        standardised = forecaster.scaling.standardised(described.features)
        differences = forecaster.familiarity.differences(described.traits, standardised)
    scenarios = scenarios_of(forecaster, described, data.end)
    return Future(
        scenarios, forecaster.longest, differences, forecaster.histories, forecaster.is_built_in
    )


def scenarios_of(forecaster: Forecaster, described: HistoryFeatures, end: float) -> Scenarios:
    inputs = forecaster.scaling.inputs(described.features[None])
    outputs = network.read_outputs(network.activations(forecaster.layers, inputs)[-1])
    is_learnt = forecaster.longest >= network.TIMES
    return Scenarios(
        weights=softmax(outputs.log_odds[0]),
        shapes=np.exp(outputs.log_shapes[0]),
        times=network.TIMES[is_learnt] * end,
        intensities=outputs.intensities[0][:, is_learnt] * described.rate / end,
    )


def forecaster_from(given: Forecaster | str | Path | None) -> Forecaster:
    """Return the given forecaster, or the one in the given file, or for None the built-in one."""
    if given is None:
        return _built_in()
    if isinstance(given, str | Path):
        return Forecaster.load(given)
    if not isinstance(given, Forecaster):
        raise InputError(f"forecaster: expected a Forecaster or its file, not {given!r}.")
    return given


@functools.cache
def _built_in() -> Forecaster:
    forecaster = Forecaster.load(BUILT_IN)
    forecaster.is_built_in = True
    return forecaster
