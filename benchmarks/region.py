"""The sample and Amur against a process that only reads their files."""

import io
import subprocess
import tarfile
import tempfile
from pathlib import Path

from processes import AMUR_FILES, SAMPLE_FILES, reading_s, real_data, run_study

ROOT = Path(__file__).parents[1]
FIRST_RELEASE = "6eb53a4"


def released_sample(folder):
    """The sample of twelve pairs, from the repository's history."""
    command = ["git", "archive", FIRST_RELEASE, "sample_data"]
    archive = subprocess.run(command, cwd=ROOT, check=True, capture_output=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder / "sample_data"


def report(label, cost, limit_s):
    ratio = cost.seconds / limit_s
    print(
        f"{label}: {cost.seconds:.1f} s, {ratio:.1f} times {limit_s:.2f} s; {cost.megabytes:.0f} MB",
        flush=True,
    )


def main():
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        sample, out = released_sample(scratch), scratch / "out"
        cache = {"NUMBA_CACHE_DIR": str(scratch / "kernels")}
        limit_s = reading_s(sample, SAMPLE_FILES)
        report("The released sample, on a first run", run_study(sample / "study.toml", out, **cache), limit_s)
        report("The released sample", run_study(sample / "study.toml", out, tries=5, **cache), limit_s)
        report("Today's sample", run_study(ROOT / "sample_data/study.toml", out, tries=5, **cache), limit_s)
        if real := real_data():
            limit_s = reading_s(real, AMUR_FILES)
            for study in ("amur/network.toml", "amur/study.toml"):
                report(study, run_study(real / study, out, tries=3, **cache), limit_s)


if __name__ == "__main__":
    main()
