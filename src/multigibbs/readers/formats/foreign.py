"""Files and R objects that are not read, each named for what it is, with a way to export it."""

from collections.abc import Iterable
from pathlib import Path

from multigibbs.readers.formats.content_kinds import Foreign

_AS_CSV = "Export its table as CSV from the program that made it."
_IMAGE = Foreign(
    "an image, not text",
    "Segment it first, with QuPath for instance, and export the table of cells. A map must be a "
    "GeoTIFF.",
)
RASTER = Foreign(
    "an image or a raster, not a table or an outline",
    "A map is given as a covariate. A tissue image must be segmented first, with QuPath for "
    "instance.",
)
_HDF5 = Foreign(
    "an HDF5 file",
    "If it is AnnData, end its name in .h5ad; if NetCDF, in .nc. Otherwise export CSV.",
)
_SIDECAR = Foreign("one part of a shapefile", "Give the .shp file beside it.")
_BY_SUFFIX = {
    ".dbf .shx .prj .cpg": _SIDECAR,
    ".kml .kmz .gpx .gml .dxf": Foreign("a GIS exchange file", "Save it as a GeoPackage in QGIS."),
    ".las .laz": Foreign("a LiDAR point cloud", "Detect the trees first, and export them as CSV."),
    ".mat": Foreign("a MATLAB file", "Export its table with writetable."),
    ".fcs": Foreign("a flow cytometry file", _AS_CSV),
    ".h5seurat .loom": Foreign("a Seurat or Loom file", "Convert it to AnnData (.h5ad)."),
    ".qs .qs2 .fst": Foreign("an R file of the qs or fst package", "Save it again with saveRDS."),
    ".qpdata .qpproj": Foreign("a QuPath file", "Use Measure > Export measurements."),
    ".sav .dta .sas7bdat": Foreign("an SPSS, Stata or SAS file", _AS_CSV),
    ".mdb .accdb .sqlite .db": Foreign("a database", _AS_CSV),
    ".pkl .pickle .npy .npz": Foreign(
        "a Python object", "Load it in Python, and pass the data frame."
    ),
    ".feather .arrow": Foreign("an Arrow file", "Save it as Parquet."),
    ".doc .docx .pdf .html .htm": Foreign(
        "a document", "Copy its table to a spreadsheet, and save CSV."
    ),
}
_BY_START = {
    (b"\x89PNG", b"\xff\xd8\xff", b"II*\0", b"MM\0*", b"II+\0", b"GIF8"): _IMAGE,
    (b"\x89HDF",): _HDF5,
    (b"%PDF",): _BY_SUFFIX[".doc .docx .pdf .html .htm"],
    (b"SQLite format",): Foreign(
        "a database", f"If it is a GeoPackage, end its name in .gpkg. {_AS_CSV}"
    ),
    (b"\xd0\xcf\x11\xe0",): Foreign(
        "an old Office file", "If it is a workbook, end its name in .xls."
    ),
    (b"version https://git-lfs",): Foreign(
        "a Git LFS pointer, not the data", "Fetch the file itself with: git lfs pull."
    ),
}
_BY_CLASS = {
    "SpatialExperiment SpatialFeatureExperiment": Foreign(
        "a Bioconductor SpatialExperiment",
        "In R, export its cells with: write.csv(cbind(colData(x), spatialCoords(x)), 'cells.csv').",
    ),
    "SingleCellExperiment SummarizedExperiment RangedSummarizedExperiment": Foreign(
        "a Bioconductor SingleCellExperiment or its like",
        "In R, export its cells with: write.csv(colData(x), 'cells.csv').",
    ),
    "DFrame DataFrame SegmentedCells": Foreign(
        "a Bioconductor table", "In R, export it with: write.csv(as.data.frame(x), 'cells.csv')."
    ),
    "Seurat": Foreign(
        "a Seurat object",
        "In R, export its cells with: write.csv(cbind(x[[]], GetTissueCoordinates(x)), "
        "'cells.csv').",
    ),
    "SpatialPoints SpatialPointsDataFrame SpatialPolygons SpatialPolygonsDataFrame": Foreign(
        "an object of the sp package", "In R, save it with: saveRDS(sf::st_as_sf(x), 'x.rds')."
    ),
    "RasterLayer RasterStack RasterBrick SpatRaster PackedSpatRaster stars": Foreign(
        "an R raster", "In R, save it as a GeoTIFF, with writeRaster or write_stars."
    ),
    "lpp pp3 ppx psp linnet": Foreign(
        "a spatstat pattern that is not of points in the plane",
        "In R, export its points with: write.csv(as.data.frame(x), 'points.csv').",
    ),
}


def foreign_file(path: Path, start: bytes) -> Foreign | None:
    """Recognise a file by its first bytes or its suffix."""
    by_suffix = (what for ends, what in _BY_SUFFIX.items() if path.suffix.lower() in ends.split())
    by_start = (what for starts, what in _BY_START.items() if start.startswith(starts))
    return next(by_suffix, None) or next(by_start, None)


def foreign_class(classes: Iterable[str]) -> Foreign | None:
    """Recognise an R object by its classes."""
    return next((what for each, what in _BY_CLASS.items() if {*each.split()} & {*classes}), None)
