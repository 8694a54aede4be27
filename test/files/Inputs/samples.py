"""Small netCDF files, and what netCDF4-python makes of them."""

import h5py
import netCDF4
import numpy as np

LAT, LON = np.array([-30.1, 0.0, 30.1]), np.array([0.0, 120.0, 240.0])


def add(file, name, dimensions, values, **attributes):
    """Stores the values as they are. A dimension that is new gets their length, and `time` is unlimited."""
    values = np.asarray(values)
    for dimension, length in zip(dimensions, values.shape):
        if dimension not in file.dimensions:
            file.createDimension(dimension, None if dimension == "time" else length)
    made = file.createVariable(name, values.dtype, dimensions, fill_value=attributes.pop("_FillValue", None))
    made.setncatts(attributes)
    made.set_auto_maskandscale(False)
    made[...] = values


def field(path, values, axes, format="NETCDF4", more=(), **attributes):
    """Writes `v`. `axes` maps each name to None, its values, or those and their attributes."""
    with netCDF4.Dataset(path, "w", format=format) as file:
        add(file, "v", tuple(axes), values, **attributes)
        for name, axis in axes.items():
            coordinate, said = axis if isinstance(axis, tuple) else (axis, {})
            if coordinate is not None:
                add(file, name, (name,), coordinate, **said)
        for name, dimensions, cells, said in more:
            add(file, name, dimensions, cells, **said)


def days(values, since="2001-01-01", **attributes):
    return np.asarray(values), {"units": f"days since {since}", **attributes}


def decoded(path, name="v"):
    with netCDF4.Dataset(path) as file:
        return np.ma.filled(file[name][...].astype("f8"), np.nan)


def attributes(path, name="v"):
    with netCDF4.Dataset(path) as file:
        return file[name].__dict__


def variables(path):
    """The dimensions of each."""
    with netCDF4.Dataset(path) as file:
        return {name: variable.dimensions for name, variable in file.variables.items()}


def unlimited(path):
    with netCDF4.Dataset(path) as file:
        return [name for name, dimension in file.dimensions.items() if dimension.isunlimited()]


def strip(path, *names):
    """Removes these attributes from every object."""
    with h5py.File(path, "r+") as file:
        holders = [file]
        file.visititems(lambda _, holder: holders.append(holder))
        for holder in holders:
            for name in set(names) & set(holder.attrs):
                del holder.attrs[name]
