"""All-or-nothing writes: a reader finds the old file or the new one, never half of either."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def staged(target: str | Path) -> Iterator[Path]:
    """Yield a path at which to make a file or a folder, which then replaces `target`.

    The path has the name of `target`, so writers that go by the suffix work. If the block raises,
    `target` stays as it was. Missing parent folders are made.
    """
    target = Path(target).absolute()
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".staging-", dir=target.parent) as folder:
        draft = Path(folder, target.name)
        yield draft
        swap(draft, target)


def swap(draft: Path, target: Path) -> None:
    """Move a finished file or folder onto `target`, on the same file system.

    A folder replaces a folder whole: files that only the old one held are gone.
    """
    target.parent.mkdir(parents=True, exist_ok=True)
    if not (draft.is_dir() and target.is_dir()):
        draft.replace(target)
        return
    aside = Path(tempfile.mkdtemp(prefix=".replaced-", dir=target.parent))
    try:
        target.replace(aside / target.name)
        draft.replace(target)
    finally:
        if not target.exists():
            (aside / target.name).replace(target)
        shutil.rmtree(aside)


def write(target: str | Path, content: str | bytes) -> None:
    """Write bytes, or text as UTF-8, to `target` in one step."""
    with staged(target) as draft:
        draft.write_bytes(content.encode() if isinstance(content, str) else content)
