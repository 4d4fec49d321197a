"""Vehicle types for SUMO's own car-following models, which TraCI cannot create."""

from collections.abc import Iterable
from hashlib import blake2b
from xml.etree.ElementTree import Element

from ..controllers import SumoModel
from .xml_files import add


def model_type(model: SumoModel) -> str:
    settings = repr(sorted(model.type_attributes().items())).encode()
    return f"{model.name}_{blake2b(settings, digest_size=3).hexdigest()}"


def add_model_types(parent: Element, models: Iterable[SumoModel]) -> Element:
    for name, model in {model_type(model): model for model in models}.items():
        add(parent, "vType", id=name, **{"speedDev": 0, **model.type_attributes()})
    return parent
