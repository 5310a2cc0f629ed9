<template>
  <h2 tabindex="-1" class="arrival">{{ text }}</h2>
</template>

<script>
// It takes the focus as it appears, since the button that had it is gone.
module.exports = { mounted() { this.$nextTick(() => this.$el.focus()); } };
</script>
