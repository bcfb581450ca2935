name: Jazzy

on: [push, pull_request]

permissions:
  contents: read

jobs:
  colcon:
    runs-on: ubuntu-24.04
    container: ros:jazzy
    timeout-minutes: 45
    strategy:
      matrix:
        flags: ["", --symlink-install]
    defaults:
      run:
        shell: bash
    env:
      BASE_PATHS: src src/bap_certifier/interfaces
      REQUIRE_NAV2: 1  # its tests fail, and do not skip, if it cannot be found
    steps:
      - uses: actions/checkout@v4
        with:
          path: src/bap_certifier
      - name: Install dependencies
        run: |
          apt-get update
          rosdep update --rosdistro jazzy
          rosdep install --from-paths $BASE_PATHS --ignore-src --rosdistro jazzy -y
      - name: Install Nav2
        run: >
          apt-get install -y --no-install-recommends ros-jazzy-nav2-controller ros-jazzy-nav2-map-server
          ros-jazzy-nav2-regulated-pure-pursuit-controller ros-jazzy-map-msgs
      - name: Build
        run: |
          source /opt/ros/jazzy/setup.bash
          colcon build --base-paths $BASE_PATHS ${{ matrix.flags }}
      - name: Test
        run: |
          source install/setup.bash
          colcon test --base-paths $BASE_PATHS --event-handlers console_direct+ --return-code-on-test-failure \
            --pytest-args " --expected-skips=$PWD/src/bap_certifier/.ci/skips-jazzy.txt"
