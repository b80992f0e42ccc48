# The demo's story, over the clips that tools/demo_media.sh makes.
name: the-long-way-home
title: The Long Way Home
description: Six places, and a choice at every turn.
start: crossroads

variables:
  has_ticket: false

scenes:
  crossroads:
    clip: crossroads
    text: The road divides, and home lies in the city. Which way?
    choices:
      - label: Through the forest
        to: forest
      - label: Along the coast
        to: sea
      - label: Across the desert
        to: desert
      # An area of the picture, which is there only until it has been taken.
      - label: Catch a ferry ticket
        to: crossroads
        if: not has_ticket
        set: {has_ticket: true}
        area: {x: 64%, y: 14%, width: 30%, height: 44%}
    default: forest

  forest:
    clip: forest
    text: The path climbs between the trees. Somewhere below, waves break.
    choices:
      - label: Keep climbing
        to: mountains
      - label: Go down to the water
        to: sea
    default: mountains

  sea:
    clip: sea
    text: A ferry is about to leave, for those with a ticket.
    choices:
      - label: Jump aboard
        to: city
        if: has_ticket
        set: {has_ticket: false}
        until: 8
      - label: Walk inland
        to: desert
    default: desert

  desert:
    clip: desert
    text: The sun is high and the flask is light.
    choices:
      - label: Make for the snow
        to: mountains
      - label: Turn back
        to: crossroads
    default: mountains

  mountains:
    clip: mountains
    text: From the pass you can see the first lights.
    choices:
      - label: Run down to them
        to: city
      - label: Take the forest path
        to: forest
    default: city

  # With no default, the story waits here for a choice.
  city:
    clip: city
    text: Home at last.
    choices:
      - label: Set out again
        to: crossroads
