from pathlib import Path

import pytest

import specdepth as sd


def test_select_keeps_the_order_and_the_columns():
    study = sd.Study({name: Path(f"{name}.edf") for name in "abc"}, {"Age Group": ["young", "old", "Young"]})
    some = study.select(["c", "a"])
    assert (list(some), some.paths["c"], some.column("age_group")) == (["a", "c"], Path("c.edf"), ["young"] * 2)
    with pytest.raises(ValueError, match="no recording d"):
        study.select("ad")
