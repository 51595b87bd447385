"""Write docs/gallery.md and its pictures from gallery_template.md. Run it with `make gallery`.

The template is Markdown with three additions:

    @model NAME          the bundled file, without its opening comment
    @run COMMAND         the command, the gist of its output and its picture; where every optimal scheme shares those
    @sample COMMAND      likewise, where several schemes are optimal; the tests then compare only the sender's values
    {{CLAIM = FORMULA}}  the number CLAIM, which must be FORMULA (see gallery_facts.py) to the digits shown
"""

import io
import re
import shlex
import tempfile
from contextlib import chdir, redirect_stderr, redirect_stdout
from fractions import Fraction
from itertools import groupby
from pathlib import Path

from PIL import Image

import gallery_facts
from persuasion_dsl.cli.main import app
from persuasion_dsl.language.model_files import bundled

TEMPLATE = Path(__file__).with_name("gallery_template.md")
PICTURES = Path("images", "gallery")
DIRECTIVE = re.compile(r"^@(\w+) (.*)$", re.MULTILINE)
CLAIM = re.compile(r"\{\{(\S+) = (.*?)\}\}", re.DOTALL)
SAMPLE = "Several schemes are optimal, so your solver may find another."
# How the paragraphs of a printout start, if the page shows them. The picture and the prose tell the rest.
GIST = ("What the scheme does", "Sender's value", "Corners")


def checked(claim: str, formula: str) -> str:
    found = eval(f"({formula})", dict(vars(gallery_facts)))
    digits = claim.removesuffix("%").replace("−", "-")
    rounding = 0.5 * 10 ** -len(digits.partition(".")[2]) if "." in digits else 0
    if not abs(found * (100 if claim.endswith("%") else 1) - Fraction(digits)) <= rounding + 1e-7:
        raise ValueError(f"the gallery says {claim}, but {formula} is {found}")
    return claim


def model_block(name: str) -> str:
    text = re.sub(r"\A(#.*\n)+", "", bundled(name).read_text(encoding="utf-8"))
    return f"```yaml\n{text}```"


def gist(printout: str) -> str:
    """The paragraphs that give the answer, with `...` for each run of others."""
    runs = groupby(printout.strip().split("\n\n"), key=lambda paragraph: paragraph.startswith(GIST))
    return "\n".join("\n\n".join(paragraphs) if shown else "..." for shown, paragraphs in runs)


def command_block(command: str, docs: Path) -> str:
    arguments = shlex.split(command)[1:]
    with redirect_stdout(io.StringIO()) as output, redirect_stderr(io.StringIO()) as errors:
        status = app(arguments, prog_name="persuade", standalone_mode=False)
    if status:
        raise RuntimeError(f"{command} failed: {errors.getvalue()}")
    block = f"```console\n$ {command}\n{gist(output.getvalue())}\n```"
    if "--plot" in arguments:
        name = arguments[arguments.index("--plot") + 1]
        save_small(Path(name), docs / PICTURES / name)
        block += f"\n\n![What persuade {arguments[0]} draws for {arguments[1]}]({(PICTURES / name).as_posix()})"
    return block


def save_small(picture: Path, target: Path) -> None:
    with Image.open(picture) as opened:
        image = opened.convert("RGB")
    image.quantize(128, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(target, optimize=True)


def build(docs: Path) -> None:
    def expanded(directive: re.Match[str]) -> str:
        match directive.groups():
            case "model", name:
                return model_block(name)
            case "run", command:
                return command_block(command, docs)
            case "sample", command:
                return f"{SAMPLE}\n\n{command_block(command, docs)}"
        raise ValueError(f"unknown directive {directive[0]}")

    (docs / PICTURES).mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        text = CLAIM.sub(lambda claim: checked(*claim.groups()), TEMPLATE.read_text(encoding="utf-8"))
        page = DIRECTIVE.sub(expanded, text)
    (docs / "gallery.md").write_text(page, encoding="utf-8")


if __name__ == "__main__":
    build(Path(__file__).resolve().parents[1] / "docs")
