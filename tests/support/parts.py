"""An instance's model and encoding, as the methods of its problem get them."""

import importlib

import numpy as np

from plantopt.heuristics.published.trial import Trial
from plantopt.problems import problem_of
from plantopt.run.randomness import random_state
from plantopt.solvers.driver import Milp
from plantopt.solvers.size import model_size


def milp_of(instance, *arguments, **keywords):
    return Milp(instance, problem_of(instance).model(), *arguments, **keywords)


def size_of(instance, *arguments):
    return model_size(instance, problem_of(instance).model(), *arguments)


def module_of(instance, pattern):
    return importlib.import_module(pattern.format(instance.problem.replace("-", "")))


def neighbourhoods_of(instance):
    return module_of(instance, "plantopt.problems.{}")._GENERAL.neighbourhoods()


def encoder_of(instance):
    return module_of(instance, "plantopt.problems.{}")._GENERAL.encoding()


def encoding_of(instance, seed=0):
    return encoder_of(instance)(instance, random_state(np.random.default_rng(seed)))


def trial_of(run):
    return Trial(run, encoder_of(run.instance))
