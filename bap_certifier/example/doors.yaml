# Three robots carry parts between the depot's workshops and its hall, and meet at the doors.
map: depot.yaml
safety_distance: 0.4
robots:
  ada: [6.8, 9.4, 0.0]
  bolt: [10.0, 9.0, 3.14]
  cog: [6.8, 4.4, -1.57]
places:
  repair: [6.6, 7.8, 3.14]
  paint: [6.6, 11.0, 1.57]
  lathe: [6.8, 3.0, 3.14]
  inbound: [10.0, 7.4, 0.0]
  outbound: [10.0, 11.0, 1.57]
  scales: [10.0, 4.0, -1.57]
jobs:
  motor: {stops: [repair, outbound], dwell: 2}
  panel: {stops: [inbound, paint], dwell: 2}
  shaft: {stops: [lathe, scales, repair], dwell: 2}
  gear: {stops: [scales, lathe], dwell: 2, release: 15}
