"""The known formats, and the choice among them.

A format is a module with a `NAME`, `recognises(document)` and `read(document)`, which returns a
`Survey` for each event. To add one, write those three and list the module in `FORMATS`. A table
with column names of its own needs only a line in `dialects`.
"""

from dataclasses import replace

from analysis.errors import InputError
from analysis.readers import (
    archives,
    cfti,
    delimited,
    geojson,
    limits,
    quakemd,
    quakeml,
    shakemap,
    workbook,
)
from analysis.readers.document import Document
from analysis.readers.options import Options, hint, listing, printable
from analysis.readers.survey import Survey

# The first to recognise a text reads it, so the most particular come first.
FORMATS = (shakemap, cfti, quakeml, geojson, quakemd, delimited)
EXPORT = "export it as CSV or GeoJSON, in longitude and latitude"
NOT_READ = {
    b"\xd0\xcf\x11\xe0": "an old (.xls) or password-protected workbook: save it as .xlsx or CSV",
    b"\x00\x00\x27\x0a": f"a shapefile: {EXPORT}",
    b"SQLite format 3": f"a GeoPackage or other database: {EXPORT}",
    b"%PDF-": "a PDF: copy its table into a spreadsheet",
    b"PAR1": "a Parquet file: pass pandas.read_parquet(path) instead",
}


def read_document(document: Document, nesting: int = 0) -> list[Survey]:
    """The surveys in a file of any known format, with how they were read in their provenance."""
    content, options = document.content, document.options
    if kind := next((kind for magic, kind in NOT_READ.items() if content.startswith(magic)), None):
        raise InputError(f"it is {kind}.")
    is_workbook = workbook.recognises(document)
    if archives.is_archive(content) and not is_workbook:
        return _read_archive(document, nesting + 1)
    if options.member is not None:
        raise InputError("it is not a zip archive: omit member (--member).")
    if is_workbook:
        return workbook.read(document)
    if options.sheet is not None:
        raise InputError("it is not a workbook: omit sheet (--sheet).")
    text, encoding, notes = document.decoded
    if not text.strip():
        raise InputError("the file is empty.")
    reader = next((form for form in FORMATS if form.recognises(document)), None)
    if reader is None:
        known = "; ".join(form.NAME for form in (*FORMATS, workbook))
        raise InputError(f"the format is not one of those known ({known}).")
    found = reader.read(document)
    for survey in found:
        survey.provenance = {"format": reader.NAME, "encoding": encoding} | survey.provenance
        survey.warnings = notes + survey.warnings
    return found


def _read_archive(document: Document, nesting: int) -> list[Survey]:
    """The file that was asked for, or else the only one that holds observations."""
    limits.enforce(nesting, limits.ARCHIVE_NESTING, "archives within one another")
    members, options = archives.members(document.content, limits.FILE_BYTES), document.options
    if "" in members:
        return read_document(Document(members[""], options), nesting)
    if members.keys() & {"META-INF/manifest.xml", "xl/workbook.bin"}:
        raise InputError("it is an .ods or .xlsb file: save it as .xlsx or CSV.")
    if options.member is not None:
        if options.member not in members:
            raise InputError(f"no member {options.member!r}. It has {listing(members)}.")
        members = {options.member: members[options.member]}
    found, errors = _read_members(members, replace(options, member=None), nesting)
    if len(found) > 1:
        raise InputError(
            f"more than one of its files holds observations: {listing(found)}. "
            f"Choose one, as in {hint('member', next(iter(found)))}."
        )
    if not found:
        raise InputError(" ".join(errors[:5]) or "the archive is empty.")
    ((name, surveys),) = found.items()
    for survey in surveys:
        survey.provenance["member"] = name
        if errors:
            survey.warnings = [
                *survey.warnings,
                f"Only {printable(name)} could be read. {errors[0]}",
            ]
    return surveys


def _read_members(
    members: dict[str, bytes], options: Options, nesting: int
) -> tuple[dict[str, list[Survey]], list[str]]:
    """The surveys of each file that has any, and the others' errors, within one set of limits."""
    found, errors, unpacked = {}, [], 0
    for name, content in members.items():
        document = Document(content, options)
        try:
            if workbook.recognises(document):
                unpacked += sum(archives.sizes(content).values())
                limits.enforce(unpacked, limits.WORKBOOK_BYTES, "bytes once unpacked")
            elif archives.is_archive(content) and len(members) > 1:
                raise InputError(f"it is an archive, opened only with {hint('member', name)}.")
            found[name] = read_document(document, nesting)
        except limits.LimitError:
            raise
        except InputError as error:
            errors.append(f"{printable(name)}: {error}")
    return found, errors
