<template>
  <div class="slider">
    <label>
      <span class="slider-name">{{ label }}</span>
      <b>{{ texts[held] }}</b>
      <input type="range" min="0" :max="texts.length - 1" v-model.number="held"
             :aria-label="label" :aria-valuetext="texts[held]"
             :aria-describedby="hint ? name + '-hint' : null" @change="send">
    </label>
    <small v-if="hint" :id="name + '-hint'">{{ hint }}</small>
  </div>
</template>

<script>
// The label follows the thumb at once. The server hears only where it is let go.
module.exports = {
  data() { return { held: 0, sent: null, timer: null }; },
  watch: {
    position: {
      immediate: true,
      // The late echo of an earlier move would pull the thumb back, and lose a key press.
      handler(position) { if (this.sent === null || position === this.sent) this.follow(); },
    },
  },
  methods: {
    follow() {
      clearTimeout(this.timer);
      this.held = this.position;
      this.sent = null;
    },
    send() {
      clearTimeout(this.timer);
      this.sent = this.held;
      this.timer = setTimeout(this.follow, 5000);  // moves that cancel out have no echo
      this.move(this.held);
    },
  },
};
</script>
