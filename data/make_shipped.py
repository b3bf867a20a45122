"""Make the shipped tables from the source distribution of esi-shakelib 1.2.7 (USGS, CC0).

    pip download --no-deps --ignore-requires-python --no-binary esi-shakelib esi-shakelib==1.2.7
    python data/make_shipped.py esi_shakelib-1.2.7.tar.gz

It prints the SHA-256 of each table, which `events.toml` pins.
"""

import argparse
import hashlib
import tarfile
import tempfile
from pathlib import Path

from analysis.readers import read_intensities

ARCHIVE_SHA256 = "23cf8c4b83e5a40dff58b764df0624966685b0473e499dc9e12308a87e4d029d"
MEMBERS = {
    "northridge_1994": "tests/utils/container_data/northridge_stations_dat.xml",
    "el_mayor_2010": "tests/station_data/Calexico/input/ciim3_dat.xml",
}


def tidy_table(archive: Path, member: str) -> bytes:
    """One station list of the archive as CSV, without its instruments."""
    with tarfile.open(archive) as tar, tempfile.TemporaryDirectory() as folder:
        stream = tar.extractfile(f"esi_shakelib-1.2.7/{member}")
        assert stream is not None
        path = Path(folder, "stations.xml")
        path.write_bytes(stream.read())
        return (
            read_intensities(path, warn=False)
            .table.to_csv(index=False, lineterminator="\n")
            .encode()
        )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("archive", type=Path)
    parser.add_argument("--out", type=Path, default=Path(__file__).parent)
    args = parser.parse_args()
    archive = args.archive
    if not archive.is_file() or hashlib.sha256(archive.read_bytes()).hexdigest() != ARCHIVE_SHA256:
        parser.error(f"{archive} is not the source distribution with SHA-256 {ARCHIVE_SHA256}")
    tables = {name: tidy_table(archive, member) for name, member in MEMBERS.items()}
    args.out.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        (args.out / f"{name}.csv").write_bytes(table)
        print(f"{hashlib.sha256(table).hexdigest()}  {name}.csv")


if __name__ == "__main__":
    main()
