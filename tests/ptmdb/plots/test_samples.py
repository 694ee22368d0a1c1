from ptmdb.plots.samples import amounts


def test_many_groups_share_a_few_traces_and_keep_every_bar():
    usual = {"label": "x", "condition": None, "channel": None, "intensity": None}
    rows = [
        usual | {"experiment": f"e{n}", "sample": f"s{n}", "psms": n + 1, "is_transferred": False}
        for n in range(50)
    ]
    traces = amounts(rows).data
    assert len(traces) == 6
    bars = [bar for trace in traces for bar in zip(trace.x, trace.y, trace.customdata, strict=True)]
    assert sorted((x, y, *key) for x, y, key in bars) == [(n, n + 1, n) for n in range(50)]
