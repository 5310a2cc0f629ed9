<template>
  <div>
    <div class="islands">
      <figure v-for="island in islands" :key="island.name">
        <figcaption>
          <span :style="{ color: island.colour }">●</span> {{ island.name }}: {{ island.alive }}
        </figcaption>
        <svg :viewBox="[-reach, -reach, 2 * reach, 2 * reach].join(' ')" role="group"
             :aria-label="island.name">
          <circle :r="reach" class="land" />
          <g v-for="bird in island.birds" :key="bird.number" :transform="position(bird.place)"
             :class="['bird', bird.stage, bird.event]" role="button" tabindex="0"
             :aria-label="bird.title" @click="pick(bird.number)" @keydown.enter="pick(bird.number)">
            <title>{{ bird.title }}</title>
            <circle r="0.82" :class="['halo', { picked: bird.number === picked }]" />
            <path :d="outline(bird.event || bird.stage, bird.stage)"
                  :transform="'scale(' + sizes[bird.weight_class] + ')'" />
          </g>
        </svg>
      </figure>
    </div>
    <div class="key">
      <span v-for="entry in key" :key="entry[0]">
        <svg viewBox="-0.9 -0.9 1.8 1.8" aria-hidden="true">
          <g :class="[entry[1], entry[2]]">
            <circle r="0.82" class="halo" />
            <path :d="outline(entry[2], entry[1])" transform="scale(0.62)" />
          </g>
        </svg>{{ entry[0] }}
      </span>
      <span>Size: weight class</span>
    </div>
  </div>
</template>

<script>
const CIRCLE = "M-1 0a1 1 0 1 0 2 0a1 1 0 1 0-2 0";
const OUTLINES = {
  chick: "M0-1.15L1.1.8H-1.1Z",
  breeder: CIRCLE,
  death: "M-.9-.9L.9.9M-.9.9L.9-.9",
  harvest: "M0-1.1V1.1M-1-.55L1 .55M-1 .55L1-.55",
  bycatch: "M-.4-1V1M.4-1V1M-1-.4H1M-1 .4H1",
  emigration: "M-.8.8L.8-.8M-.3-.8H.8V.3",
};
const DIAMOND = "M0-1.15L1.15 0L0 1.15L-1.15 0Z";

module.exports = {
  data() {
    return {
      sizes: { small: 0.36, medium: 0.5, large: 0.66 },
      key: [
        ["Chick", "chick", ""],
        ["Pre-breeder", "prebreeder1", ""],
        ["Breeder", "breeder", ""],
        ["Just born", "chick", "birth"],
        ["Just arrived", "prebreeder1", "immigration"],
        ["Died", "", "death"],
        ["Harvested", "", "harvest"],
        ["Bycatch", "", "bycatch"],
        ["Left for good", "", "emigration"],
      ],
    };
  },
  computed: {
    reach() {
      const places = this.islands.flatMap((island) => island.birds.map((bird) => bird.place));
      return Math.sqrt(10 * Math.ceil(Math.max(30, ...places) / 10)) + 1.2;
    },
  },
  methods: {
    // A sunflower's spiral fills a disc evenly, however many places are in use.
    position(place) {
      const radius = Math.sqrt(place + 0.5), angle = place * Math.PI * (3 - Math.sqrt(5));
      return `translate(${radius * Math.cos(angle)} ${radius * Math.sin(angle)})`;
    },
    outline(event, stage) {
      return OUTLINES[event] || OUTLINES[stage] || DIAMOND;
    },
  },
};
</script>
