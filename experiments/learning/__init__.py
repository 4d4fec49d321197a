"""Gymnasium environments over a scenario. Gymnasium is imported only when one is made."""

from .making import make_env, make_vector_env
