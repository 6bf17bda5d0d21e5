"""Methods by name. Modules load on demand, so a campaign pays only for those that it uses."""

from importlib import import_module

from validator.errors import InputError
from validator.methods.base import Method
from validator.wording import suggestion

_CLASSES = {
    "monte-carlo": "monte_carlo.MonteCarlo",
    "wavelet-wynn": "wavelet_wynn.WaveletWynn",
    "haar": "haar.Haar",
    "fourier": "fourier.Fourier",
    "euler": "euler.Euler",
    "cos": "cos.Cos",
    "convolution": "convolution.Convolution",
    "binomial": "binomial.Binomial",
    "asrf": "asrf.Asrf",
    "granularity": "granularity.Granularity",
    "pykhtin": "pykhtin.Pykhtin",
    "saddlepoint": "saddlepoint.Saddlepoint",
    "normal": "normal.ConditionalNormal",
    "poisson": "poisson.Poisson",
    "external": "external.External",
}

NAMES = tuple(_CLASSES)


def method_class(name: str) -> type[Method]:
    """The class of a built-in method."""
    if name not in _CLASSES:
        advice = suggestion(name, NAMES) or "`validator methods` lists them."
        raise InputError(
            f'method is "{name}"; expected a built-in method or "package.module:function". {advice}'
        )
    module, _, attribute = _CLASSES[name].partition(".")
    found: type[Method] = getattr(import_module(f"validator.methods.{module}"), attribute)
    return found
