"""What pyproject.toml cannot say: packages under several roots, and the two cffi extensions."""

from setuptools import find_packages, setup

setup(
    packages=[*find_packages("hostlib"), *find_packages("device"), "kinelet_profiles"],
    package_dir={
        "kinelet": "hostlib/kinelet",
        "kinelet_device": "device/kinelet_device",
        "kinelet_profiles": "config",
    },
    cffi_modules=["native/bindings/build_cffi.py:core", "native/bindings/build_cffi.py:host"],
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
