"""Build the package. Every module named *_kernel.py is compiled with Cython."""

from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup

PACKAGE = "bap_certifier"
GENERATED = Path("build/cython")

# Cython misses some .pxd files that a kernel depends on, and a stale kernel misreads the other's fields.
declared = max(path.stat().st_mtime for path in Path(PACKAGE).rglob("*.pxd"))
for source in GENERATED.rglob("*_kernel.c*"):
    if source.stat().st_mtime < declared:
        source.unlink()

kernels = [
    Extension(
        ".".join(path.with_suffix("").parts),
        [str(path)],
        # No fused multiply-add, so that every processor rounds the geometry alike.
        extra_compile_args=["-O3", "-g0", "-ffp-contract=off", "-fno-math-errno"],
    )
    for path in sorted(Path(PACKAGE).rglob("*_kernel.py"))
]

setup(
    name=PACKAGE,
    version="0.1.0",
    description="Assign robots to goals so that the last arrives soonest, and prove it.",
    license="Apache-2.0",
    packages=find_packages(include=[PACKAGE, f"{PACKAGE}.*"]),
    package_data={
        "": ["py.typed", "*.pxd"],
        PACKAGE: ["example/*"],
        f"{PACKAGE}.gazebo": ["relay.cpp", "CMakeLists.txt"],
    },
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{PACKAGE}"]),
        (f"share/{PACKAGE}", ["package.xml"]),
        (f"share/{PACKAGE}/launch", sorted(map(str, Path("launch").glob("*.launch.py")))),
        (f"share/{PACKAGE}/config", sorted(map(str, Path("config").iterdir()))),
    ],
    ext_modules=cythonize(
        kernels,
        build_dir=str(GENERATED),
        quiet=True,  # colcon parses what this script prints
        compiler_directives={
            "language_level": 3,
            "boundscheck": False,
            "wraparound": False,
            "initializedcheck": False,
            "cdivision": True,
        },
    ),
    python_requires=">=3.10",  # here, because colcon cannot read it from pyproject.toml or setup.cfg
    # The least versions are those of ROS 2 Jazzy on Ubuntu 24.04. package.xml states them too.
    install_requires=[
        "matplotlib>=3.6",
        "numpy>=1.26",
        "Pillow>=10.2",
        "PyYAML>=6.0",
        "scipy>=1.11",
        "shapely>=2.0",
        "tqdm>=4.66",
    ],
    extras_require={"test": ["pytest", "hypothesis"]},
    entry_points={
        "console_scripts": [
            "bap-certify = bap_certifier.cli:main",
            "certifier_node = bap_certifier.ros.main:main",
            "demo_fleet = bap_certifier.ros.demo.simulator:main",
            "nav2_driver = bap_certifier.ros.nav2.main:main",
            "scenario_publisher = bap_certifier.ros.gazebo.main:main",
            "velocity_driver = bap_certifier.ros.velocity.main:main",
        ]
    },
    zip_safe=False,
)
