format_version: 1
map: map.yaml
keepout: mask.yaml
robots: {ada: [0.5, 1.0], bolt: [5.0, 1.0], cart: [1.0, 2.5]}
goals: {dock: [5.0, 2.0, 1.57], rack: [0.5, 2.0], shelf: [2.9, 1.75], zoned: [2.25, 2.5]}
speeds: {ada: 1, bolt: 0.5, cart: 2}
radii: {bolt: 0.3}
delays: {ada: 1.5}
allowed: {dock: [ada], rack: [bolt]}
safety_distance: 0.2
snap_distance: 0.35
snap_blocked: true
coordinate: true
