"""Record the current commit as a release: `make guard-release`.

The manual says what is public. The files that a user writes are carried over from the last
release, and this commit writes all the others from them.
"""

import json
import re
import shutil
import subprocess
import sys
import tempfile
from collections import defaultdict
from functools import partial
from pathlib import Path

import quayplan

from . import board, running
from .comparison import config_as_data

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
QUICK = "--method search --iterations 200 --threads 1 --time-limit 600"
WRITING = [
    "solve instance.json --config config.toml --out plan.json",
    "pareto front-instance.json --method exact --threads 1 --time-limit 600 --out front.json",
    f"evaluate instance.json plan.json --nominal --count 4 {QUICK} --out evaluation.json",
    f"replan instance.json plan.json news.toml {QUICK} --out replan-plan.json"
    " --instance-out replan-instance.json",
    "convert table-calls.csv --config table.toml --out table-instance.json",
    f"solve table-calls.csv --config table.toml {QUICK} --out table-plan.json",
    "convert alongside-calls.csv --config alongside.toml --out alongside-instance.json",
    f"solve alongside-calls.csv --config alongside.toml {QUICK} --out alongside-plan.json",
    "convert registers-calls.csv --config registers.toml --out registers-instance.json",
    "simulate table-calls.csv --config lived.toml --weeks 2 --iterations 20 --threads 1"
    " --out simulation.json",
]
# A block of code whose file the paragraph before it names.
NAMED = r"`[\w/]*?(\w+\.(?:py|toml))`(?:.|\n(?!\n))*\n\n```(?:python|toml)\n((?s:.*?))```"


def output(*command, cwd=ROOT):
    return subprocess.run(command, cwd=cwd, check=True, stdout=subprocess.PIPE, text=True).stdout


run = partial(output, sys.executable, "-m", "quayplan")


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def rows(name, heading):
    section = page(name).split(f"\n## {heading}\n")[1].split("\n## ")[0]
    return [line.split("|")[1:-1] for line in section.splitlines() if line.startswith("| ")][1:]


def quoted(cell):
    return re.findall(r"`([\w.]+)`", cell)


def hooks():
    listed = rows("api.md", "Public hooks")
    public = {hook for _, names, verdict in listed if "yes" in verdict for hook in quoted(names)}
    own = "`settings`, `data`, `vessel_fields`"
    found = {
        hook: quoted(re.sub(r"\bown\b", own, arguments))
        for names, arguments, _ in rows("plugins.md", "Hooks")
        for hook in quoted(names)
    }
    return {hook: found[hook] for hook in sorted(public)}


def save(path, table):
    """JSON with a line for each entry, so that two releases compare well."""
    lines = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in table.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def record_files(folder, last):
    folder.mkdir()
    for path in [*last.glob("*.toml"), *last.glob("*.csv")]:
        shutil.copy(path, folder)
    for name in ("instance.json", "front-instance.json"):
        run("convert", last / name, "--out", folder / name)
    for line in WRITING:
        run(*line.split(), cwd=folder)
    config = quayplan.read_config(folder / "config.toml")
    save(folder / "config-as-read.json", config_as_data(config))


def record_tutorial(folder):
    """The manual's plugins and their tests."""
    folder.mkdir()
    for name in ("plugins.md", "api.md", "backends.md"):
        for file, code in re.findall(NAMED, page(name)):
            (folder / file).write_text(code, encoding="utf-8")
    shutil.copytree(ROOT / "examples" / "cookbook", folder / "cookbook")


def record_programs(folder):
    """The manual's other Python: the blocks of a page make one program."""
    folder.mkdir()
    for path in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        blocks = re.findall(r"```python\n(.*?)```", path.read_text(encoding="utf-8"), re.DOTALL)
        programs = [code for code in blocks if not re.search("hookimpl|def test_|pytest", code)]
        if programs:
            (folder / f"{path.stem}.py").write_text("\n\n".join(programs), encoding="utf-8")


def record_board(folder, last):
    folder.mkdir()
    for name in ("calls.csv", "terminal.toml"):
        shutil.copy(last / name, folder)
    with board.served(folder) as client:
        save(folder / "steps.json", {str(n): s for n, s in enumerate(board.make_steps(client))})
    for journal in folder.glob("kept/*-journal"):
        journal.unlink()


def record_running(folder, last):
    folder.mkdir()
    for path in [*last.glob("*.toml"), *last.glob("*.csv")]:
        shutil.copy(path, folder)
    running.live(folder, partial(run, cwd=folder))
    # Looking at the steps undoes them, so it is done in a copy.
    with tempfile.TemporaryDirectory() as scratch:
        copy = shutil.copytree(folder, Path(scratch, "copy"))
        shown = running.shown(copy, partial(run, cwd=copy))
    (folder / "shown.json").write_text(json.dumps(shown, indent=1) + "\n", encoding="utf-8")
    for journal in folder.glob("kept/*-journal"):
        journal.unlink()


def record(folder, last):
    public = defaultdict(list)
    for home, names, _ in rows("api.md", "Public names"):
        public[quoted(home)[0]] += quoted(names)
    commit, date = output("git", "log", "-1", "--format=%H %ct").split()
    save(folder / "release.json", {"commit": commit, "committed": int(date)})
    save(folder / "modules.json", public)
    save(folder / "hooks.json", hooks())
    record_files(folder / "files", last / "files")
    record_tutorial(folder / "tutorial")
    record_programs(folder / "programs")
    record_board(folder / "board", last / "board")
    record_running(folder / "running", last / "running")


def main():
    target = HERE / output("git", "rev-parse", "--short=7", "HEAD").strip()
    if target.exists():
        sys.exit(f"{target} is recorded already, and a release's folder is never changed.")
    if changed := output("git", "status", "--porcelain"):
        sys.exit(f"A release is a commit, so commit or remove these changes first:\n{changed}")
    last = max(
        HERE.glob("*/release.json"), key=lambda path: json.loads(path.read_text())["committed"]
    )
    with tempfile.TemporaryDirectory() as scratch:
        record(Path(scratch), last.parent)
        shutil.copytree(scratch, target)
    target.chmod(HERE.stat().st_mode)
    print(f"Recorded {target}. Commit it.")


if __name__ == "__main__":
    main()
