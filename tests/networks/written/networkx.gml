graph [
  node [
    id 0
    label "2"
  ]
  node [
    id 1
    label "3"
  ]
  node [
    id 2
    label "4"
  ]
  node [
    id 3
    label "5"
  ]
  edge [
    source 0
    target 1
    weight 3.0
  ]
  edge [
    source 0
    target 3
    weight 5.0
  ]
  edge [
    source 1
    target 2
    weight 1.0
  ]
  edge [
    source 2
    target 3
    weight 2.0
  ]
]
