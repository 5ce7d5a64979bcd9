"""`examples`: the files that the manual's commands read."""

import filecmp
import os
import shutil
from dataclasses import dataclass

from sdsim._base.types import FilePath
from sdsim._commands.job import job
from sdsim._installation.shipped import shipped
from sdsim._output import text
from sdsim._output.document import Document, Finding
from sdsim._output.files import cannot_write, path_of, replacing
from sdsim._output.result import Result


@dataclass(frozen=True, kw_only=True, repr=False)
class ExamplesResult(Result):
    """The result of `examples`.

    Attributes
    ----------
    copied, kept
        The names of the files that were written, and of those that were there already.

    Examples
    --------
    >>> "grid.toml" in sdsim.examples("examples").kept
    True
    """

    folder: str
    copied: tuple[str, ...]
    kept: tuple[str, ...]

    def _document(self) -> Document:
        remarks = [f"{len(self.kept)} were there already, and stay as they are."] * bool(self.kept)
        remarks.append("The manual's commands look for them in a folder named examples.")
        finding = Finding(f"{len(self.copied)} files were copied to {self.folder}", remarks)
        return Document("Example files", [finding], [])


@job
def examples(folder: FilePath) -> ExamplesResult:
    """Copy the manual's example files to a folder, without overwriting any file.

    Parameters
    ----------
    folder
        The folder, which is made if it does not exist.

    Returns
    -------
    ExamplesResult
        The names of the files.

    Examples
    --------
    >>> "grid.toml" in sdsim.examples("my_examples").copied
    True
    """
    target, files = path_of(folder), sorted(x for x in shipped("examples").iterdir() if x.is_file())
    try:
        target.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise cannot_write(folder, error.strerror) from None
    kept = [each for each in files if os.path.lexists(target / each.name)]
    for each in (each for each in files if each not in kept):
        with replacing(target / each.name) as partial:
            shutil.copyfile(each, partial)
    _, differing, unread = filecmp.cmpfiles(files[0].parent, target, [x.name for x in kept], False)
    others = [*differing, *unread]
    return ExamplesResult(
        folder=os.fspath(folder),
        copied=tuple(each.name for each in files if each not in kept),
        kept=tuple(each.name for each in kept),
        warnings=(f"These are not the manual's files, and were kept: {text.in_words(others)}.",)
        if others
        else (),
    )
