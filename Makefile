# Everything goes into a virtual environment. ROS 2 is the sourced one or, without one, wheels from PyPI.
PYTHON ?= python3
JOBS ?= $(shell nproc)
WHEELS ?= jazzy
SOURCED := $(and $(ROS_DISTRO),$(AMENT_PREFIX_PATH))
VENV := .venv$(addprefix -,$(filter-out jazzy,$(WHEELS)))
PREFIX := $(abspath $(VENV))
# One environment serves one ROS 2: the wheels must never be mixed with a sourced one.
ROS := $(if $(SOURCED),$(ROS_DISTRO),wheels)
DONE := $(VENV)/done-$(ROS)
PYTHON_HEADERS = $(shell $(VENV)/bin/python -c 'import sysconfig; print(sysconfig.get_path("include"))')
NODES := certifier_node demo_fleet nav2_driver scenario_publisher velocity_driver
PIP := $(VENV)/bin/python -m pip install --quiet --disable-pip-version-check

ifeq ($(wildcard requirements/ros-$(WHEELS).txt),)
$(error WHEELS is "$(WHEELS)"; choose jazzy or kilted)
endif
ifneq ($(and $(SOURCED),$(filter-out file,$(origin WHEELS))),)
$(error WHEELS cannot be used while ROS 2 $(ROS_DISTRO) is sourced; use a shell without it)
endif

export PATH := $(PREFIX)/bin:$(PATH)
export AMENT_PREFIX_PATH := $(PREFIX)$(if $(SOURCED),:$(AMENT_PREFIX_PATH))
export LD_LIBRARY_PATH := $(PREFIX)/lib$(if $(LD_LIBRARY_PATH),:$(LD_LIBRARY_PATH))

.PHONY: setup quick test demo gazebo lint old-cython bench
.DELETE_ON_ERROR:

setup: $(DONE)/kernels $(DONE)/share $(DONE)/interfaces

quick: setup
	$(VENV)/bin/python -m pytest -m "not slow and not dds" $(ARGS)

test: setup
	$(VENV)/bin/python -m pytest $(ARGS)

demo: setup
	$(VENV)/bin/python -m bap_certifier.ros.demo out/demo.png
	$(VENV)/bin/python -m bap_certifier.ros.demo out/demo.gif

# An installed Gazebo or, without one, conda-forge's.
gazebo: setup $(if $(shell command -v gz),,.gazebo/done)
	PATH="$$PATH:$(abspath .gazebo/bin)" $(VENV)/bin/python -m bap_certifier.ros.gazebo out/gazebo.png $(ARGS)

.gazebo/done:
	@command -v micromamba > /dev/null || { \
		echo "Install Gazebo Harmonic (sudo apt install ros-jazzy-ros-gz), or micromamba, which fetches it."; \
		exit 2; }
	rm -rf $(@D)
	env -u LD_LIBRARY_PATH micromamba create --yes --quiet --prefix "$(abspath $(@D))" \
		--override-channels --channel conda-forge gz-sim8 pkg-config
	@touch $@

lint: $(DONE)/kernels
	$(VENV)/bin/ruff check
	$(VENV)/bin/ruff format --check
	$(VENV)/bin/mypy

# Jazzy builds the kernels with Cython 3.0.8, which accepts less than the newest. It needs Python 3.12 or older.
old-cython: $(DONE)/tools
	$(PIP) --upgrade --target $(DONE)/old-cython cython==3.0.8
	for kernel in $$(find bap_certifier -name '*_kernel.py'); do \
		PYTHONPATH=$(DONE)/old-cython $(VENV)/bin/python -m cython -3 --cplus -I . \
			-X boundscheck=False,wraparound=False $$kernel -o $(DONE)/kernel.cpp && \
		g++ -fsyntax-only -w -I "$(PYTHON_HEADERS)" $(DONE)/kernel.cpp || exit 1; \
	done

bench: setup $(DONE)/peers
	$(VENV)/bin/python -m benchmarks.speed $(MAPS)
	$(VENV)/bin/python -m benchmarks.traffic $(MAPS)
	$(VENV)/bin/python -m benchmarks.fixed_goals $(MAPS) $(addprefix --movingai=,$(MOVINGAI)) $(addprefix --lacam3=,$(LACAM3))
	$(VENV)/bin/python -m benchmarks.traffic.puzzles
	$(VENV)/bin/python -m benchmarks.tours $(MAPS)
	$(VENV)/bin/python -m benchmarks.deadline $(MAPS)
	$(VENV)/bin/python -m benchmarks.clearances
	$(VENV)/bin/python -m benchmarks.open_jobs
	$(VENV)/bin/python -m benchmarks.clock
	$(VENV)/bin/python -m benchmarks.simulator $(MAPS)
	$(VENV)/bin/python -m benchmarks.shifts $(MAPS)

$(DONE)/tools: requirements/dev.txt requirements/ros-$(WHEELS).txt
	$(if $(filter-out $(DONE),$(wildcard $(VENV)/done-*)),$(error $(VENV) is for another ROS 2; delete it))
	test -x $(VENV)/bin/pip || $(PYTHON) -m venv $(if $(SOURCED),--system-site-packages) $(VENV)
	@mkdir -p $(DONE)
	$(PIP) -r requirements/dev.txt $(if $(SOURCED),,-r requirements/ros-$(WHEELS).txt)
ifeq ($(ROS),wheels)
	@# The wheels name an include folder of the machine that built them.
	sed -i -E 's#(INTERFACE_INCLUDE_DIRECTORIES) "/opt/python/[^"]*"#\1 ""#' \
		$(VENV)/share/*/cmake/*_generator_pyExport.cmake
endif
	@touch $@

# This compiles every kernel.
$(DONE)/package: $(DONE)/tools setup.py
	$(PIP) --no-build-isolation --editable .
	@touch $@ $(DONE)/kernels

# What `ros2 run` and `ros2 launch` look for, and an editable install does not always bring.
$(DONE)/share: $(DONE)/package package.xml $(wildcard launch/*.py config/*)
	install -D -t $(VENV)/share/ament_index/resource_index/packages resource/bap_certifier
	mkdir -p $(VENV)/share/bap_certifier $(VENV)/lib/bap_certifier
	cp -r package.xml launch config $(VENV)/share/bap_certifier
	ln -sf $(addprefix ../../bin/,$(NODES)) $(VENV)/lib/bap_certifier
	@touch $@

# make read the time of this stamp before the rule above may have renewed it, so look again.
$(DONE)/kernels: $(shell find bap_certifier -name '*_kernel.py' -o -name '*.pxd') | $(DONE)/package
	@test $@ -nt $(firstword $(shell ls -t $^)) || \
		$(VENV)/bin/python setup.py --quiet build_ext --inplace --parallel $(JOBS)
	@touch $@

$(DONE)/interfaces: $(DONE)/tools $(shell find interfaces -type f)
	cmake -S interfaces -B $(DONE)/cmake --log-level=WARNING -Wno-dev -DBUILD_TESTING=OFF \
		-DCMAKE_INSTALL_PREFIX="$(PREFIX)" -DCMAKE_PREFIX_PATH="$(PREFIX)" \
		-DPython3_EXECUTABLE="$(PREFIX)/bin/python" > /dev/null
	cmake --build $(DONE)/cmake --target install --parallel $(JOBS) > /dev/null
	@touch $@

$(DONE)/peers: $(DONE)/tools benchmarks/requirements.txt
	$(PIP) --no-deps -r benchmarks/requirements.txt && touch $@ || echo "Missing peers are skipped."
