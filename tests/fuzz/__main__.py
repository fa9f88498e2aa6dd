"""`make fuzz`: `python -m tests.fuzz TARGET [libFuzzer flags]`, for a minute by default."""

import sys

import atheris

from tests.support.programs import ROOT

with atheris.instrument_imports(include=["passkey_signer", "passkey_signer_client", "email"]):
    from tests.fuzz.targets import TARGETS


def main(name, *flags):
    target, seeds = TARGETS[name]
    corpus = ROOT / "build/fuzz" / name
    corpus.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(seeds):
        (corpus / f"seed{number}").write_bytes(seed)
    defaults = ["-max_total_time=60", "-timeout=5", f"-artifact_prefix={corpus}-"]
    atheris.Setup([name, str(corpus), *defaults, *flags], target)
    atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
