"""Samples a Stan program with stanli or nutpie on one core, for peers.R.

Usage: python3 peers.py stanli|nutpie|low-rank PROGRAM DATA.json DRAWS.bin SEED CHAINS VARIABLE...

It writes the variables' draws as doubles, with the draw running fastest and then the chain, and
prints the seconds that sampling took. Reading the program is left out of that time, and so is a
first, tiny run in which the process loads its code.
"""

import json
import os
import sys
import time
from functools import partial

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import numpy
import stanli


def timed(sample, chains, tiny):
    sample(chains=1, **tiny)
    began = time.perf_counter()
    result = sample(chains=chains)
    return result, time.perf_counter() - began


def with_stanli(program, data, seed, chains, variables):
    model = stanli.Model(stan_file=program, data=data, fast_math=True)
    fit, seconds = timed(
        partial(model.sample, seed=seed, parallel_chains=1, refresh=0),
        chains, dict(warmup=2, samples=2),
    )
    columns = [c for name in variables for c in fit.names if c.split("[")[0] == name]
    return [fit.draws(column) for column in columns], seconds


def with_nutpie(program, data, seed, chains, variables, low_rank):
    import nutpie
    from nutpie.compile_stan import CompiledStanModel

    # stanli's library is a BridgeStan library that finds its program among the data.
    code = stanli.stan_to_mir(open(program).read(), fast_math=True)
    manifest = {"build_id": stanli.build_id(), "mir": code, "name": "model"}
    library = nutpie._lib.StanLibrary(stanli._runtime_lib_path())
    text = json.dumps({**data, "__stanli": manifest})
    model = nutpie._lib.StanModel(library, {}, {}, {}, seed, text, None)
    compiled = CompiledStanModel(
        dims={}, _coords={}, code="", data=None, library=library, model=model
    )
    trace, seconds = timed(
        partial(
            nutpie.sample, compiled, seed=seed, cores=1, progress_bar=False, save_warmup=False,
            low_rank_modified_mass_matrix=low_rank, return_raw_trace=True,
        ),
        chains, dict(tune=10, draws=2),
    )
    tables = trace.get_arrow_trace()[0]

    def draws(name):
        each = [numpy.array(table[name].to_pylist()[-1000:]) for table in tables]
        return numpy.stack(each).reshape(chains, 1000, -1).transpose(2, 0, 1)

    return [column for name in variables for column in draws(name)], seconds


def main(sampler, program, data_file, draws_file, seed, chains, *variables):
    with open(data_file) as file:
        given = (program, json.load(file), int(seed), int(chains), variables)
    if sampler == "stanli":
        columns, seconds = with_stanli(*given)
    else:
        columns, seconds = with_nutpie(*given, low_rank=sampler == "low-rank")
    numpy.array(columns, dtype=float).tofile(draws_file)
    print(seconds)


main(*sys.argv[1:])
