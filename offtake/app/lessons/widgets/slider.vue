<template>
  <div class="slider">
    <label>
      <span class="slider-name">{{ label }}</span>
      <b>{{ texts[held] }}</b>
      <input type="range" min="0" :max="texts.length - 1" v-model.number="held"
             :aria-label="label" :aria-valuetext="texts[held]"
             :aria-describedby="hint ? name + '-hint' : null" @change="move(held)">
    </label>
    <small v-if="hint" :id="name + '-hint'">{{ hint }}</small>
  </div>
</template>

<script>
// The label follows the thumb at once. The server hears only where it is let go.
module.exports = {
  data() { return { held: 0 }; },
  watch: { position: { immediate: true, handler(position) { this.held = position; } } },
};
</script>
