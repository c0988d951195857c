"""Reading and writing bytes and text safely, for every file type.

A library's atomic save replaces one file. A result's CSV files, and a folder's, are all written
out before any is replaced, and are put back if one is open in Excel.
"""

import errno
import hashlib
import json
import os
import re
import secrets
import shutil
import stat
import time
import tomllib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from quayplan import limits
from quayplan.errors import InputError, about
from quayplan.fields import shown
from quayplan.files.encodings import decode

StrPath = str | os.PathLike[str]
Content = str | bytes | Iterator[str]
"""What a file holds. A large text can come piece by piece."""
_DESCRIPTORS = {"/dev/stdout": 1, "/dev/stderr": 2}
_TOML_PART = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')"""
# tomllib's memory grows with the square of the parts in a key. A key begins a line or a table.
_DEEP_KEY = re.compile(
    rf"(?:^|[\[{{,])[ \t]*+(?:{_TOML_PART}[ \t]*+\.[ \t]*+){{{limits.NESTING + 1}}}", re.M
)


if TYPE_CHECKING:
    _LocalPath = Path
else:
    _LocalPath = type(Path())  # before Python 3.12, Path itself cannot have subclasses


class HeldFile(_LocalPath):
    """The name of a file that is in memory. The functions here read it as if it were on disk."""

    content: bytes

    @classmethod
    def of(cls, name: str, content: bytes) -> "HeldFile":
        held = cls(name)
        held.content = content
        return held

    @property
    def looks_like_json(self) -> bool:
        start = self.content[:400].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
        return re.match(rb"\s*(\[\s*)?\{", start) is not None


def beside(file: StrPath, name: str) -> Path:
    """A path that a file names, found from that file's folder."""
    # Unlike Path's, this expanduser leaves a name such as "~draft.py" as it is.
    return Path(file).parent / os.path.expanduser(name)  # noqa: PTH111


def read_bytes(path: StrPath) -> bytes:
    if isinstance(path, HeldFile):
        return path.content
    try:
        with Path(path).open("rb") as file:
            content = file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path") from None
    except ValueError:
        raise InputError(f"{shown(str(path))} is no file name; correct it") from None
    check_size(path, len(content))
    return content


def check_size(path: StrPath, size: int) -> None:
    if size > limits.FILE_BYTES:
        megabytes = limits.FILE_BYTES // 2**20
        raise InputError(f"{path}: larger than the limit of {megabytes} MB; split it by period")


def read_text(path: StrPath) -> str:
    """The text of a JSON, TOML or similar file: Unicode, or a Western or Korean code page."""
    content = read_bytes(path)
    with about(path):
        return decode(content)[0]


def read_json(path: StrPath) -> Any:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        table: dict[str, Any] = {}
        for key, value in pairs:
            if key in table:
                owner = f" of {table['id']}" if "id" in table else ""
                raise InputError(f"{path}: the key {shown(key)}{owner} stands twice; keep one")
            table[key] = value
        return table

    text = read_text(path)
    try:
        data = json.loads(text, object_pairs_hook=unique)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}: line {error.lineno}, column {error.colno}: not valid JSON ({error.msg}); "
            "look there for a missing or extra comma, quote or bracket, or a file cut short"
        ) from None
    except RecursionError:
        raise too_deep(path) from None
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{path}: holds a number with thousands of digits; correct it") from None
    check_nesting(data, path)
    return data


def read_toml(path: StrPath) -> dict[str, Any]:
    # Text copied from a web page has no-break spaces in its indents and around its signs.
    stray = r"(?m)^[ \xa0]+|[ \xa0]{0,9}=[ \xa0]*"
    text = re.sub(stray, lambda match: match[0].replace("\xa0", " "), read_text(path))
    text = text if "\n" in text else text.replace("\r", "\n")
    if _DEEP_KEY.search(text):
        raise too_deep(path)
    try:
        data = tomllib.loads(text)
    except RecursionError:
        raise too_deep(path) from None
    except ValueError as error:
        raise InputError(
            f"{path}: not valid TOML: {error}; text needs quotes, and decimals a point; "
            "a key with spaces or in another script needs quotes too"
        ) from None
    check_nesting(data, path)
    return data


def check_nesting(data: object, path: StrPath) -> None:
    level = [data]
    for _ in range(limits.NESTING):
        level = [
            child
            for parent in level
            if isinstance(parent, dict | list)
            for child in (parent.values() if isinstance(parent, dict) else parent)
            if isinstance(child, dict | list)
        ]
    if level:
        raise too_deep(path)


def too_deep(path: StrPath) -> InputError:
    return InputError(
        f"{path}: nested deeper than the limit of {limits.NESTING}; is it the right file?"
    )


class InUse(InputError):
    """Windows lets no file be replaced while a program such as Excel has it open."""


def check_output(path: StrPath, inputs: Iterable[StrPath] = ()) -> None:
    """Refuse, before any work is done, a path that cannot be written or that is an input."""
    target = Path(path)
    with _writing(path):
        if target.is_dir():
            raise InputError(f"{path}: is a folder; name a file")
        for source in map(Path, inputs):
            if target.exists() and source.exists() and target.samefile(source):
                raise InputError(f"{path}: is an input of this command; write to another file")
        if not _is_stream(target):
            scratch = _scratch(_replaceable(target), secrets.token_hex(4))
            scratch.touch(exist_ok=False)
            scratch.unlink()
            if target.exists():
                _once_free(path, lambda: target.open("ab").close())


def write_file(path: StrPath, content: Content) -> None:
    """Replace the file in one step: a failure or a kill leaves the old one whole."""
    write_files({path: content})


def write_files(
    files: Mapping[Any, Content], before_renaming: Callable[[], object] = lambda: None
) -> None:
    """Replace all the files or none, by path.

    All are written out before any is renamed. Only a kill between two renames leaves some of each.
    """
    token = secrets.token_hex(4)
    targets: dict[StrPath, Path] = {}
    with ExitStack() as tidy:
        for path, content in files.items():
            data = _pieces(content)
            with _writing(path):
                if _is_stream(Path(path)):
                    _stream(path, data)
                    continue
                target = targets[path] = _replaceable(Path(path))
                tidy.callback(_remove, _scratch(target, token))
                _stage(target, _scratch(target, token), data)
        several = len(targets) > 1
        for path, target in targets.items() if several else ():
            with _writing(path):
                tidy.callback(_remove, old := _scratch(target, token, "old"))
                _keep_copy(target, old)
        before_renaming()
        with ExitStack() as undo:
            for path, target in targets.items():
                if several:
                    undo.callback(_put_back, target, token)
                with _writing(path):
                    _once_free(path, partial(_scratch(target, token).replace, target))
            undo.pop_all()


def _pieces(content: Content) -> Iterator[bytes]:
    for piece in [content] if isinstance(content, str | bytes) else content:
        yield piece.encode() if isinstance(piece, str) else piece


def _stream(path: StrPath, data: Iterable[bytes]) -> None:
    # Opened by name, a file that the shell appends to would be emptied.
    descriptor = _DESCRIPTORS.get(str(path))
    with open(descriptor or path, "wb", closefd=descriptor is None) as stream:
        stream.writelines(data)


def _stage(target: Path, scratch: Path, data: Iterable[bytes]) -> None:
    with scratch.open("xb") as file:
        file.writelines(data)
        file.flush()
        os.fsync(file.fileno())
    if target.exists():
        scratch.chmod(stat.S_IMODE(target.stat().st_mode))


def _keep_copy(target: Path, copy: Path) -> None:
    if target.exists():
        try:
            copy.hardlink_to(target)
        except OSError:  # not every file system has links
            shutil.copy2(target, copy)


def _put_back(target: Path, token: str) -> None:
    if not _scratch(target, token).exists():
        if (old := _scratch(target, token, "old")).exists():
            old.replace(target)
        else:
            target.unlink()


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def _once_free(path: StrPath, act: Callable[[], object]) -> None:
    """Act on a file that we may write to. A virus scanner holds one only for a moment."""
    for pause in (0, 0.02, 0.1, 0.3):
        time.sleep(pause)
        try:
            act()
        except PermissionError as error:
            if error.errno == errno.EPERM:
                raise
        else:
            return
    raise InUse(f"{path}: is open in another program, such as Excel; close it, and try again")


def _is_stream(path: Path) -> bool:
    """A device or pipe, such as /dev/stdout, must be written to and not replaced."""
    return str(path) in _DESCRIPTORS or path.is_char_device() or path.is_fifo()


def _replaceable(path: Path) -> Path:
    """The file behind any links. Renaming would replace even one that is write-protected."""
    target = Path(os.path.realpath(path))
    if target.is_symlink():
        raise OSError(errno.ELOOP, os.strerror(errno.ELOOP))
    if target.exists() and not (os.access(target, os.W_OK) and target.stat().st_mode & 0o222):
        raise OSError(errno.EACCES, "the file is write-protected")
    return target


def _scratch(target: Path, token: str, ending: str = "tmp") -> Path:
    name = target.name
    if len(os.fsencode(name)) > 200:
        name = hashlib.sha256(os.fsencode(name)).hexdigest()
    return target.with_name(f".{name}.{token}.{ending}")


@contextmanager
def _writing(path: StrPath) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}); choose a file that you may write to, "
            "in a folder that exists and has room"
        ) from None
