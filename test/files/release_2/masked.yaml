format_version: 1
map: map.yaml
keepout: mask.yaml
robots: [[1.0, 2.5], [0.5, 0.5]]
goals: {door: [4.0, 2.5], zoned: [2.25, 2.5]}
radii: [0.2, 0.25]
delays: [0, 2]
safety_distance: 0.2
