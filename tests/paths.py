"""The demand (S, T, I) of a problem's futures, as bare arrays."""

from mcep_xl.simulation.paths import reporting_futures, sampled, training_futures


def training_paths(problem):
    return training_futures(problem).demand


def reporting_paths(problem):
    return reporting_futures(problem).demand


def sample_paths(problem, stream, count):
    return sampled(problem, stream, count)[:].demand
