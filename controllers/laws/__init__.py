"""The built-in laws, a file for each. A file that is put here registers its law by that alone."""

from importlib import import_module
from pkgutil import iter_modules

for _module in iter_modules(__path__):
    import_module(f".{_module.name}", __name__)
