"""The models, by name."""

from faultbed.analysis.models.base import Model
from faultbed.analysis.models.geometric import Geometric
from faultbed.analysis.models.jelinski_moranda import JelinskiMoranda
from faultbed.analysis.models.log_poisson import LogPoisson
from faultbed.analysis.models.musa import Musa
from faultbed.errors import InputError, suggest

MODELS = {model.name: model for model in (JelinskiMoranda(), Geometric(), Musa(), LogPoisson())}
CORE = ("jm", "gde", "musa", "log-poisson")


def find_model(model: str | Model) -> Model:
    if isinstance(model, Model):
        return model
    if model.lower() not in MODELS:
        raise InputError(f"model: there is no model {model}. {suggest(model, MODELS)}")
    return MODELS[model.lower()]
