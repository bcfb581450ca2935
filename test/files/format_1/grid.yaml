format_version: 1
map: map.yaml
robots: {near_wall: [-0.95, 0.5], Bär: [2.5, 0.5], lost: [9, 9]}
goals: {dock: [0.0, 2.0, 1.57], 7: [1.5, 0.5], buried: [0.75, 0.5]}
speeds: {near_wall: 0.5, Bär: 2, lost: 1}
safety_distance: 0.125
snap_distance: 0.25
occupied_threshold: 50
unknown_is_free: true
method: tangent
test: regret
tolerance: 0.001
time_limit: 600
threads: 1
intervals: true
