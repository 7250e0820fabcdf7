"""Windows from files of polygons or of vertices."""

import json

import numpy as np
import pandas as pd
import pytest
import shapely
from layouts import stand

import multigibbs as mg

TREES = stand(count=60)
FRAME = shapely.box(0, 0, 100, 100) - shapely.box(40, 40, 50, 60)


def test_windows_from_files(tmp_path):
    shape = shapely.box(0, 0, 100, 100) - shapely.box(40, 40, 60, 60)
    feature = {"type": "Feature", "properties": {}, "geometry": shape.__geo_interface__}
    rings = [(n, x, y) for n, ring in enumerate(shapely.get_rings(shape)) for x, y in ring.coords]
    files = {
        "w.geojson": json.dumps({"type": "FeatureCollection", "features": [feature]}),
        "w.wkt": shape.wkt,
        "w.csv": pd.DataFrame(rings, columns=["ring", "X", "Y"]).to_csv(index=False),
    }
    for name, content in files.items():
        (tmp_path / name).write_text(content)
        assert mg.read_pattern(TREES, window=tmp_path / name).window.polygon.equals(shape)
    with pytest.raises(mg.InputError, match="Self-intersection"):
        mg.read_pattern(TREES, window="POLYGON ((0 0, 9 9, 9 0, 0 9, 0 0))")


def test_rings_are_told_from_the_sides_of_one_ring():
    def window(table):
        return mg.read_pattern(TREES, window=table).window.polygon

    rings = [
        (x, y, f"r{n}") for n, ring in enumerate(shapely.get_rings(FRAME)) for x, y in ring.coords
    ]
    table = pd.DataFrame(rings, columns=["Corner East", "Corner North", "which"])
    assert window(table).equals(FRAME)
    assert window(table.drop(columns="which")).equals(FRAME)
    posts = np.array(shapely.box(0, 0, 100, 100).segmentize(25).exterior.coords)[:-1]
    posts = pd.DataFrame(
        posts + np.random.default_rng(0).normal(0, 0.2, posts.shape), columns=["x", "y"]
    )
    assert window(posts.assign(id=np.arange(16) // 4)).equals(shapely.Polygon(posts.to_numpy()))
    survey = pd.DataFrame(
        {"x": [0, 99, 99, 0, 50], "y": [0, 0, 99, 99, 50], "post": [*"abcd", "Centre"]}
    )
    assert window(survey).area == 99**2
