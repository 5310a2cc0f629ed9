<template>
  <div class="scene">
    <b class="clock">{{ scene.when }}</b>
    <div class="facts">
      <div v-for="(fact, index) in scene.facts" :key="index">
        <b>{{ fact.value }}</b> <span>{{ fact.meaning }}</span>
      </div>
    </div>
    <div class="islands">
      <figure v-for="island in scene.islands" :key="island.name">
        <figcaption>
          <i :style="{ background: island.colour }"></i> {{ island.name }}: {{ island.alive }}
        </figcaption>
        <svg :viewBox="[-reach, -reach, 2 * reach, 2 * reach].join(' ')" role="listbox" tabindex="0"
             :aria-label="island.name + ': the arrow keys choose a bird'"
             :aria-activedescendant="holds(island) < 0 ? null : 'bird-' + held"
             @keydown="walk(island, $event)">
          <circle :r="reach" class="land" />
          <g v-for="bird in island.birds" :key="bird.number" :transform="position(bird.place)"
             :class="['bird', bird.stage, bird.event]" :id="'bird-' + bird.number" role="option"
             :aria-selected="String(bird.number === held)" @click="choose(bird)">
            <title>{{ bird.title }}</title>
            <circle r="0.82" :class="['halo', { picked: bird.number === held }]" />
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
      <span>Size: weight as a chick</span>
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
const STRIDES = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1 };

module.exports = {
  data() {
    return {
      held: 0,
      sizes: { small: 0.36, medium: 0.5, large: 0.66 },
      key: [
        ["Chick", "chick", ""],
        ["Pre-breeder", "prebreeder1", ""],
        ["Breeder", "breeder", ""],
        ["Just born", "chick", "birth"],
        ["Just arrived", "prebreeder1", "immigration"],
        ["Died naturally", "", "death"],
        ["Harvested", "", "harvest"],
        ["Bycatch", "", "bycatch"],
        ["Left for good", "", "emigration"],
      ],
    };
  },
  watch: { picked: { immediate: true, handler(number) { this.held = number; } } },
  computed: {
    reach() {
      const places = this.scene.islands.flatMap((island) => island.birds.map((bird) => bird.place));
      return Math.sqrt(10 * Math.ceil(Math.max(30, ...places) / 10)) + 1.2;
    },
  },
  methods: {
    choose(bird) {
      this.held = bird.number;
      this.pick(bird.number);
    },
    holds(island) {
      return island.birds.findIndex((bird) => bird.number === this.held);
    },
    // An island is one stop for the Tab key, however many birds it has.
    walk(island, event) {
      const stride = STRIDES[event.key], birds = island.birds, at = this.holds(island);
      if (!stride || !birds.length) return;
      event.preventDefault();
      this.choose(birds[at < 0 ? 0 : (at + stride + birds.length) % birds.length]);
    },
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
