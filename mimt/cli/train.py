"""`mimt train envelope`"""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from mimt.cli import arguments, console


def run(words: Sequence[str]) -> int:
    """Run the command on the words that follow its name, and return the exit status."""
    parser = arguments.Parser(
        "train", "Retrain the envelope detector. Use the result with --detector envelope --models DIR."
    )
    parser.add_argument("model", choices=["envelope"])
    parser.add_argument("dataset", metavar="DATASET", type=Path, help="single notes in NSynth's layout")
    parser.add_argument("-o", "--out", metavar="DIR", type=Path, required=True)
    parser.add_argument(
        "--phrases",
        metavar="N",
        type=arguments.positive,
        help="phrases to play for each stem (default: by the size of the set)",
    )
    parser.add_argument("--seed", metavar="N", type=arguments.positive, default=1)
    parser.add_argument("-j", "--jobs", metavar="N", type=arguments.positive, default=1)
    parser.add_argument(
        "--compare", action="store_true", help="also compare classifiers, in four folds split by instrument"
    )
    asked = parser.read(words)
    from mimt.output import folder as results
    from mimt.retraining import classifiers, nsynth

    with console.talking():
        results.check_writable(asked.out)
        notes = nsynth.load(asked.dataset)
        print(f"{len(notes)} notes of {notes['instrument'].nunique()} instruments")
        if asked.compare:
            print(classifiers.compare(notes, asked.jobs).to_string())
        with results.staging(asked.out) as stage:
            classifiers.retrain(notes, stage, phrases=asked.phrases, seed=asked.seed, jobs=asked.jobs)
            written = results.publish(stage, asked.out, (), {})
    print(console.printable(f"wrote {', '.join(map(str, written))}"))
    return 0
